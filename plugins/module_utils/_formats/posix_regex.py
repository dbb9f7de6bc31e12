"""Perl-style search patterns, rewritten as the anchored POSIX expressions that sudo matches arguments with.

Text is matched byte by byte. Where the two cannot agree the result is narrower:
a dot or a negated class never matches a control character.
"""

import re
import string
from typing import FrozenSet, List, NamedTuple, NoReturn, Optional, Sequence

from .._base import limits, values

LONGEST = 1024  # sudo accepts a longer pattern, which then never matches
MOST_REPEATS = 255
LARGEST_EXPANSION = 5000  # regcomp copies an item once for each counted repeat
HIGH, BLANKS = "high", "blanks"  # stand in a set for bytes above ASCII, and for tab to carriage return
PRINTABLE = frozenset(map(chr, range(32, 127)))
EVERYTHING = PRINTABLE | {HIGH}
WORD = frozenset(string.ascii_letters + string.digits + "_")
SHORTHANDS = {"d": frozenset(string.digits), "w": WORD, "s": frozenset({" ", BLANKS})}
# Inside brackets these have a meaning to POSIX or to sudoers that cannot be escaped. Even there,
# sudo takes two of *+?{ in a row for a repeated repeat, and then matches nothing.
AWKWARD = frozenset("#$\\[]^*+?{")
QUANTIFIER = re.compile(r"[*+?]|\{([0-9]{1,9})(?:(,)([0-9]{0,9}))?\}")
DOUBTFUL_COUNT = re.compile(r"\{[\s0-9,]+\}")
GROUP_KINDS = {
    "?=": "a look-ahead",
    "?!": "a negative look-ahead",
    "?<=": "a look-behind",
    "?<!": "a negative look-behind",
    "?>": "an atomic group",
    "?": "an inline flag or special group",
}


class Item(NamedTuple):
    atom: str = ""  # already in POSIX form; "^" and "$" are the anchors
    branches: Optional[Sequence[Sequence["Item"]]] = None  # a group, in place of an atom
    repeat: str = ""
    size: int = 1


def translate(where: str, pattern: str) -> str:
    return _Translator(where, pattern).result()


class _Translator:
    def __init__(self, where: str, pattern: str) -> None:
        self.where, self.pattern = where, pattern
        self.ignore_case = pattern.startswith("(?i)")
        self.place = 4 if self.ignore_case else 0

    def result(self) -> str:
        branches = self.branches(0)
        if self.place < len(self.pattern):
            self.refuse("a ')' that closes nothing")
        result = "^" + self.spell_group(branches, first=True, last=True) + "$"
        if len(result) > LONGEST or _size(branches) > LARGEST_EXPANSION:
            self.refuse(f"too large an expansion (sudo's limit is {LONGEST} characters)")
        return result

    def refuse(self, construct: str) -> NoReturn:
        cure = f"has {construct}, which sudo's POSIX expressions cannot express. Rewrite the pattern without it."
        raise values.refused(self.where, self.pattern, cure)

    def take(self, *prefixes: str) -> str:
        found = next((prefix for prefix in prefixes if self.pattern.startswith(prefix, self.place)), "")
        self.place += len(found)
        return found

    def next_character(self, missing: str) -> str:
        if self.place == len(self.pattern):
            self.refuse(missing)
        self.place += 1
        return self.pattern[self.place - 1]

    def branches(self, depth: int) -> List[List[Item]]:
        if depth > limits.NESTING:
            self.refuse(f"groups nested more than {limits.NESTING} deep")
        branches: List[List[Item]] = [[]]
        while self.pattern[self.place : self.place + 1] not in ("", ")"):
            if self.take("|"):
                branches.append([])
            else:
                branches[-1].append(self.repeated(self.item(depth)))
        return branches

    def item(self, depth: int) -> Item:
        if self.take("^", "\\A"):
            return Item("^")
        if self.take("$", "\\Z", "\\z"):
            return Item("$")
        if self.take("(?:", "("):
            return self.group(depth)
        if QUANTIFIER.match(self.pattern, self.place):
            self.refuse("a repeat of nothing, a repeated repeat or a possessive repeat")
        if DOUBTFUL_COUNT.match(self.pattern, self.place):
            self.refuse("a repeat count on which Perl and Python differ")
        character = self.next_character("")
        if character == "[":
            return Item(_spell_set(self.bracket()))
        if character == ".":
            return Item(_spell_set(EVERYTHING))
        if character not in PRINTABLE:
            if self.ignore_case:
                self.refuse("a letter outside ASCII under (?i)")
            return Item(f"({character})")
        return Item(_spell_set(self.folded(self.escape() if character == "\\" else frozenset(character))))

    def group(self, depth: int) -> Item:
        special = self.take(*GROUP_KINDS)
        if special:
            self.refuse(f"{GROUP_KINDS[special]}, '({special}'")
        branches = self.branches(depth + 1)
        if not self.take(")"):
            self.refuse("an unclosed '('")
        return Item(branches=branches, size=_size(branches))

    def repeated(self, item: Item) -> Item:
        found = QUANTIFIER.match(self.pattern, self.place)
        if not found:
            return item
        self.place = found.end()
        self.take("?")  # laziness changes where a match ends, not whether there is one
        counts = [int(count) for count in (found.group(1), found.group(3)) if count]
        if item.atom in ("^", "$"):
            self.refuse("a repeated anchor")
        if counts != sorted(counts) or max(counts, default=0) > MOST_REPEATS:
            self.refuse(f"a repeat count that is out of order or above {MOST_REPEATS}")
        return item._replace(repeat=found.group(), size=item.size * max([1, *counts]))

    def escape(self) -> FrozenSet[str]:
        character = self.next_character("a final backslash")
        if character in SHORTHANDS:
            return SHORTHANDS[character]
        if character in "DWS":
            return EVERYTHING - SHORTHANDS[character.lower()]
        if character.isalnum() or character not in PRINTABLE:
            kind = (
                "a word boundary" if character in "bB" else "a back-reference" if character.isdigit() else "the escape"
            )
            self.refuse(f"{kind} '\\{character}'")
        return frozenset(character)

    def bracket(self) -> FrozenSet[str]:
        negated = self.take("^")
        members: FrozenSet[str] = frozenset()
        while not (members and self.take("]")):
            low = self.member()
            if not self.pattern.startswith("-]", self.place) and self.take("-"):
                high = self.member()
                if len(low) > 1 or len(high) > 1 or min(low) > min(high):
                    self.refuse("a range that is out of order or ends in a class")
                low = frozenset(map(chr, range(ord(min(low)), ord(min(high)) + 1)))
            members |= low
        members = EVERYTHING - self.folded(members) if negated else self.folded(members)
        if not members:
            self.refuse("a class that matches nothing printable")
        return members

    def member(self) -> FrozenSet[str]:
        if self.take("[:", "[.", "[="):
            self.refuse("a named class such as [:digit:]")
        character = self.next_character("an unclosed '['")
        if character not in PRINTABLE:
            self.refuse("a character outside ASCII in a class")
        return self.escape() if character == "\\" else frozenset(character)

    def folded(self, members: FrozenSet[str]) -> FrozenSet[str]:
        return members | {member.swapcase() for member in members & PRINTABLE} if self.ignore_case else members

    def spell_group(self, branches: Sequence[Sequence[Item]], first: bool, last: bool) -> str:
        """A search may skip text before a branch that comes first, and after one that comes last."""
        spelled = [self.spell_branch(list(branch), first, last) for branch in branches]
        if not any(spelled):
            return "(x{0})"  # POSIX has no empty group
        return "(" + "|".join(filter(None, spelled)) + ")" + ("" if all(spelled) else "?")

    def spell_branch(self, items: List[Item], first: bool, last: bool) -> str:
        if first and items and items[0].atom == "^":
            items, first = items[1:], False
        if last and items and items[-1].atom == "$":
            items, last = items[:-1], False
        before, after = ".*" * first, ".*" * last
        parts = []
        for place, item in enumerate(items):
            if item.atom in ("^", "$"):
                self.refuse(f"a '{item.atom}' in the middle or inside a repeat")
            if item.branches is None:
                parts.append(item.atom + item.repeat)
                continue
            opens = first and place == 0 and not item.repeat
            closes = last and place == len(items) - 1 and not item.repeat
            before, after = "" if opens else before, "" if closes else after
            group = self.spell_group(item.branches, opens, closes)
            parts.append(f"({group}){item.repeat}" if item.repeat and group.endswith("?") else group + item.repeat)
        return before + "".join(parts) + after


def _size(branches: Sequence[Sequence[Item]]) -> int:
    return max(1, sum(item.size for branch in branches for item in branch))


def _spell_set(members: FrozenSet[str]) -> str:
    if len(members) == 1 and members <= PRINTABLE:
        return re.sub(r"([.\[\\()*+?{|^$#])", r"\\\1", min(members))
    missing = PRINTABLE - members
    if HIGH in members and BLANKS not in members and not missing & AWKWARD:
        return f"[^[:cntrl:]{_ranges(missing)}]"
    blanks = "[:space:]" if BLANKS in members else ""
    listed = blanks + _ranges((members & PRINTABLE) - AWKWARD)
    choices = [_spell_set(frozenset(member)) for member in sorted(members & AWKWARD)]
    choices += [f"[{listed}]"] if listed else []
    choices += ["[^[:print:][:cntrl:]]"] if HIGH in members else []
    return choices[0] if len(choices) == 1 else "(" + "|".join(choices) + ")"


def _ranges(members: FrozenSet[str]) -> str:
    """Only runs of letters and digits are shortened, and a hyphen goes last, where it is itself."""
    listed = "".join(sorted(members - {"-"}))
    for run in (string.digits, string.ascii_uppercase, string.ascii_lowercase):
        listed = listed.replace(run, f"{run[0]}-{run[-1]}")
    return listed + ("-" if "-" in members else "")
