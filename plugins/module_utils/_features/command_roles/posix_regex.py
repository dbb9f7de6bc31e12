# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Translate a Perl-style search pattern into the anchored POSIX expression with which sudo matches arguments.

The pattern is parsed into items, and those are then formatted. What POSIX cannot express is rejected.

Text is matched byte by byte. Where the two kinds of expression cannot agree, the result matches less than the pattern:
a dot or a negated class never matches a control character.
"""

import re
import string
from typing import List, NamedTuple, NoReturn, Optional, Sequence

from ..._base import limits, values
from .posix_sets import ANY_BUT_CONTROL, CONTROL_SPACES, PRINTABLE, CharacterSet, format_set

MAX_LENGTH = 1024  # sudo accepts a longer expression, which then never matches
MAX_REPEAT_COUNT = 255
MAX_EXPANDED_SIZE = 5000  # regcomp copies an item once for each counted repeat
IGNORE_CASE_FLAG = "(?i)"
ANCHORS = ("^", "$")
SHORTHAND_CLASSES = {
    "d": frozenset(string.digits),
    "w": frozenset(string.ascii_letters + string.digits + "_"),
    "s": frozenset({" ", CONTROL_SPACES}),
}
# *, + or ?, or a count: {2}, {2,} or {2,5}.
QUANTIFIER = re.compile(r"[*+?]|\{(?P<least>[0-9]{1,9})(?:,(?P<most>[0-9]{0,9}))?\}")
# Any other braces around digits, commas and spaces, such as {,5}. Some engines read a count there, and others text.
AMBIGUOUS_COUNT = re.compile(r"\{[\s0-9,]+\}")
# By what follows the "(". They are tried in this order, so the plain "?" comes last.
UNSUPPORTED_GROUPS = {
    "?=": "a look-ahead",
    "?!": "a negative look-ahead",
    "?<=": "a look-behind",
    "?<!": "a negative look-behind",
    "?>": "an atomic group",
    "?": "an inline flag or special group",
}


class Item(NamedTuple):
    """One element of a pattern, with its repeat: an anchor, something that matches one character, or a group."""

    atom: str = ""  # already in POSIX form; empty for a group
    branches: Optional[Sequence[Sequence["Item"]]] = None  # a group's alternatives, each a sequence of items
    repeat: str = ""
    size: int = 1  # the number of atoms once counted repeats are expanded


def translate(where: str, pattern: str) -> str:
    """Return a POSIX expression that matches a whole text if the pattern is found anywhere in that text.

    Raise PolicyError, naming the option `where`, if the pattern cannot be translated.
    """
    return _Translator(where, pattern).translate()


class _Translator:
    """A recursive-descent parser for one pattern. Each `parse_` method consumes what it parses."""

    def __init__(self, where: str, pattern: str) -> None:
        self.where = where
        self.pattern = pattern
        self.position = 0
        self.ignore_case = bool(self.take(IGNORE_CASE_FLAG))

    def translate(self) -> str:
        """Parse the whole pattern, and return the POSIX expression."""
        branches = self.parse_branches(depth=0)
        if not self.is_at_end():
            self.reject("a ')' that closes nothing")
        expression = "^" + self.format_group(branches, open_start=True, open_end=True) + "$"
        if len(expression) > MAX_LENGTH or _expanded_size(branches) > MAX_EXPANDED_SIZE:
            self.reject(f"too large an expansion (sudo's limit is {MAX_LENGTH} characters)")
        return expression

    def reject(self, construct: str) -> NoReturn:
        """Raise the error for a construct that cannot be translated."""
        problem = f"has {construct}, which sudo's POSIX expressions cannot express. Rewrite the pattern without it."
        raise values.invalid(self.where, self.pattern, problem)

    # Reading the pattern

    def is_at_end(self) -> bool:
        return self.position == len(self.pattern)

    def is_next(self, text: str) -> bool:
        """Return True if the pattern continues with this text. Nothing is consumed."""
        return self.pattern.startswith(text, self.position)

    def take(self, *candidates: str) -> str:
        """Consume and return the first of the candidates with which the pattern continues, or return "" if none."""
        for candidate in candidates:
            if self.is_next(candidate):
                self.position += len(candidate)
                return candidate
        return ""

    def take_character(self) -> str:
        """Consume and return the next character, which must exist."""
        character = self.pattern[self.position]
        self.position += 1
        return character

    # Parsing

    def parse_branches(self, depth: int) -> List[List[Item]]:
        """Parse alternatives that are separated by "|", up to a ")" or the end of the pattern."""
        if depth > limits.NESTING:
            self.reject(f"groups nested more than {limits.NESTING} deep")
        branches: List[List[Item]] = [[]]
        while not self.is_at_end() and not self.is_next(")"):
            if self.take("|"):
                branches.append([])
            else:
                item = self.parse_item(depth)
                branches[-1].append(self.parse_repeat(item))
        return branches

    def parse_item(self, depth: int) -> Item:
        """Parse one anchor, group, class or character, without any repeat after it."""
        if self.take("^", "\\A"):
            return Item("^")
        if self.take("$", "\\Z", "\\z"):
            return Item("$")
        if self.take("(?:", "("):
            return self.parse_group(depth)
        if QUANTIFIER.match(self.pattern, self.position):
            self.reject("a repeat of nothing, a repeated repeat or a possessive repeat")
        if AMBIGUOUS_COUNT.match(self.pattern, self.position):
            self.reject("a repeat count on which Perl and Python differ")
        return self.parse_atom()

    def parse_atom(self) -> Item:
        """Parse something that matches one character: a class, a dot, an escape or the character itself."""
        character = self.take_character()
        if character not in PRINTABLE:
            if self.ignore_case:
                self.reject("a letter outside ASCII under (?i)")
            return Item(f"({character})")  # the parentheses make a repeat apply to all of the character's bytes
        if character == "[":
            members = self.parse_class()
        elif character == ".":
            members = ANY_BUT_CONTROL
        elif character == "\\":
            members = self.apply_ignore_case(self.parse_escape())
        else:
            members = self.apply_ignore_case(frozenset(character))
        return Item(format_set(members))

    def parse_group(self, depth: int) -> Item:
        """Parse the rest of a group after its opening parenthesis."""
        special = self.take(*UNSUPPORTED_GROUPS)
        if special:
            self.reject(f"{UNSUPPORTED_GROUPS[special]}, '({special}'")
        branches = self.parse_branches(depth + 1)
        if not self.take(")"):
            self.reject("an unclosed '('")
        return Item(branches=branches, size=_expanded_size(branches))

    def parse_repeat(self, item: Item) -> Item:
        """Parse the repeat after an item, if there is one, and return the item with that repeat."""
        quantifier = QUANTIFIER.match(self.pattern, self.position)
        if not quantifier:
            return item
        self.position = quantifier.end()
        self.take("?")  # a lazy repeat changes where a match ends, not whether there is one
        counts = [int(count) for count in quantifier.group("least", "most") if count]
        if item.atom in ANCHORS:
            self.reject("a repeated anchor")
        if counts != sorted(counts) or max(counts, default=0) > MAX_REPEAT_COUNT:
            self.reject(f"a repeat count that is out of order or above {MAX_REPEAT_COUNT}")
        copies = max([1, *counts])
        return item._replace(repeat=quantifier.group(), size=item.size * copies)

    def parse_escape(self) -> CharacterSet:
        """Parse what follows a backslash, and return the characters that it matches."""
        if self.is_at_end():
            self.reject("a final backslash")
        character = self.take_character()
        if character in SHORTHAND_CLASSES:
            return SHORTHAND_CLASSES[character]
        if character in "DWS":
            return ANY_BUT_CONTROL - SHORTHAND_CLASSES[character.lower()]
        if character in "bB":
            self.reject(f"a word boundary '\\{character}'")
        if character.isdigit():
            self.reject(f"a back-reference '\\{character}'")
        if character.isalnum() or character not in PRINTABLE:
            self.reject(f"the escape '\\{character}'")
        return frozenset(character)

    def parse_class(self) -> CharacterSet:
        """Parse the rest of a class such as [^a-z_] after its opening bracket, and return what it matches."""
        is_negated = bool(self.take("^"))
        members = self.parse_class_range()  # a "]" in the first place is a member, not the end
        while not self.take("]"):
            members |= self.parse_class_range()
        members = self.apply_ignore_case(members)
        if is_negated:
            members = ANY_BUT_CONTROL - members
        if not members:
            self.reject("a class that matches nothing printable")
        return members

    def parse_class_range(self) -> CharacterSet:
        """Parse a range such as a-z within a class, or else a single member. A "-" at the class's end is no range."""
        start = self.parse_class_member()
        if self.is_next("-]") or not self.take("-"):
            return start
        end = self.parse_class_member()
        problem = "a range that is out of order or ends in a class"
        if len(start) > 1 or len(end) > 1:
            self.reject(problem)
        (first_character,) = start
        (last_character,) = end
        if first_character > last_character:
            self.reject(problem)
        return frozenset(map(chr, range(ord(first_character), ord(last_character) + 1)))

    def parse_class_member(self) -> CharacterSet:
        """Parse one character or escape within a class."""
        if self.take("[:", "[.", "[="):
            self.reject("a named class such as [:digit:]")
        if self.is_at_end():
            self.reject("an unclosed '['")
        character = self.take_character()
        if character not in PRINTABLE:
            self.reject("a character outside ASCII in a class")
        if character == "\\":
            return self.parse_escape()
        return frozenset(character)

    def apply_ignore_case(self, members: CharacterSet) -> CharacterSet:
        """Return the set with both cases of each letter if the pattern ignores case, and unchanged otherwise."""
        if not self.ignore_case:
            return members
        return members | {character.swapcase() for character in members & PRINTABLE}

    # Formatting

    def format_group(self, branches: Sequence[Sequence[Item]], open_start: bool, open_end: bool) -> str:
        """Return the POSIX form of alternatives, in parentheses.

        `open_start` and `open_end` say that any text may come before or after the match. POSIX has no empty
        alternative, so a group that has one is made optional instead.
        """
        alternatives = []
        for branch in branches:
            alternative = self.format_branch(branch, open_start, open_end)
            if alternative:
                alternatives.append(alternative)
        if not alternatives:
            return "(x{0})"  # matches the empty text; POSIX has no empty group
        group = "(" + "|".join(alternatives) + ")"
        if len(alternatives) < len(branches):
            group += "?"
        return group

    def format_branch(self, items: Sequence[Item], open_start: bool, open_end: bool) -> str:
        """Return the POSIX form of a sequence of items.

        `open_start` means that the items start the pattern, so a search may skip any text before them. They then get a
        leading ".*", unless they start with "^". `open_end` and "$" are the same for the end. An anchor in any other
        place is rejected.
        """
        if open_start and items and items[0].atom == "^":
            items = items[1:]
            open_start = False
        if open_end and items and items[-1].atom == "$":
            items = items[:-1]
            open_end = False

        # A group at an open edge takes over that edge, because each of its alternatives may have an anchor or not.
        starts_with_open_group = open_start and bool(items) and _is_unrepeated_group(items[0])
        ends_with_open_group = open_end and bool(items) and _is_unrepeated_group(items[-1])

        parts = []
        if open_start and not starts_with_open_group:
            parts.append(".*")
        for index, item in enumerate(items):
            takes_start = starts_with_open_group and index == 0
            takes_end = ends_with_open_group and index == len(items) - 1
            parts.append(self.format_item(item, open_start=takes_start, open_end=takes_end))
        if open_end and not ends_with_open_group:
            parts.append(".*")
        return "".join(parts)

    def format_item(self, item: Item, open_start: bool, open_end: bool) -> str:
        """Return the POSIX form of one item with its repeat. The flags are passed on if the item is a group."""
        if item.atom in ANCHORS:
            self.reject(f"a '{item.atom}' in the middle or inside a repeat")
        if item.branches is None:
            return item.atom + item.repeat
        group = self.format_group(item.branches, open_start, open_end)
        if item.repeat and group.endswith("?"):
            group = f"({group})"  # one repeat may not follow another directly
        return group + item.repeat


def _is_unrepeated_group(item: Item) -> bool:
    return item.branches is not None and not item.repeat


def _expanded_size(branches: Sequence[Sequence[Item]]) -> int:
    """Return the number of atoms in a group once counted repeats are expanded. An empty group counts as one."""
    size = 0
    for branch in branches:
        size += sum(item.size for item in branch)
    return max(1, size)
