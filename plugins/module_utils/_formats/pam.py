# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Parse and edit a PAM service file, so that other lines keep their bytes and every jump keeps its target.

The entries of one kind, such as "auth", form a stack. An entry with a control such as [success=2 default=ignore] jumps
over the next two entries of its stack. Adding or removing an entry can therefore change what other entries do.
"""

import re
from typing import Callable, Container, Dict, List, NamedTuple, Optional, Sequence

from .._base import limits
from .._base.errors import PolicyError
from .text import excerpt, line_error, split_lines

KINDS = ("auth", "account", "password", "session")
SECOND_FACTORS = (
    "pam_duo.so",
    "pam_google_authenticator.so",
    "pam_oath.so",
    "pam_otpw.so",
    "pam_u2f.so",
    "pam_yubico.so",
)
# "kind control target arguments". The kind may have a "-" before it. The control is one word, or a list in brackets.
ENTRY = re.compile(r"-?(?P<kind>\w+)\s+(?P<control>\[[^\]]*\]|\S+)\s*(?P<target>\S+)(?P<arguments>.*)")
MIN_WORDS_IN_ENTRY = 3
# One word, or text in brackets, which may hold spaces and "\]".
ARGUMENT = re.compile(r"\[(?:\\\]|[^\]])*\]|\S+")
# The "=2" of "success=2" in a control.
JUMP = re.compile(r"(?P<equals>=\s*)(?P<count>[0-9]{1,9})(?![0-9])")

Reader = Callable[[str], Optional[str]]  # returns the text of an included service, or None if it does not exist


class Line(NamedTuple):
    """An entry together with its continuation lines, or, if it has no kind, a comment or an empty line."""

    text: str  # exactly as in the file
    number: int = 0  # of its first line in the file
    kind: str = ""  # one of KINDS, or "@include"
    control: str = ""
    target: str = ""  # a module, or an included service
    arguments: Sequence[str] = ()  # as written, with any brackets

    @property
    def module(self) -> str:
        """The target without its folder, such as "pam_unix.so"."""
        return self.target.rpartition("/")[2]

    @property
    def unquoted_arguments(self) -> List[str]:
        """The arguments as the module receives them, without the brackets that quote them."""
        unquoted = []
        for argument in self.arguments:
            if argument.startswith("[") and argument.endswith("]"):
                argument = argument[1:-1].replace("\\]", "]")
            unquoted.append(argument)
        return unquoted

    @property
    def options(self) -> Dict[str, str]:
        """The name=value arguments as a mapping. A plain word has the value "". The last of a repeated name wins."""
        options = {}
        for argument in self.unquoted_arguments:
            name, _equals, value = argument.partition("=")
            options[name] = value
        return options

    @property
    def jumps(self) -> List[int]:
        """For each jump in the control, the number of entries that it skips."""
        return [int(count) for _equals, count in JUMP.findall(self.control)]


class Slot(NamedTuple):
    """One entry of a stack, as PAM counts them for jumps: each entry of an include counts, and a substack is one."""

    line: Line
    line_index: int  # the index in Service.lines of the entry itself, or of the include that brings it in
    is_included: bool


def parse(path: str, text: str) -> List[Line]:
    """Parse a service file. Raise PolicyError for a line that PAM could not read.

    A backslash continues an entry on the next line that has code, unless a comment follows the backslash.
    """
    rows = split_lines(text)
    if len(rows) > limits.ITEMS:
        raise line_error(path, limits.ITEMS, f"the limit is {limits.ITEMS} lines. Check that it is the right file.")

    lines: List[Line] = []
    entry_rows: List[str] = []  # the rows of the current entry, as written
    entry_code: List[str] = []  # the same without comments and continuation marks
    for number, row in enumerate(rows, 1):
        entry_rows.append(row)
        code, comment_mark, _comment = row.partition("#")
        code = code.strip(" \t")
        if code.endswith("\\") and not comment_mark:
            entry_code.append(code[:-1])
            continue
        if entry_code and not code:
            continue  # a comment or an empty line inside a continued entry
        entry_code.append(code)
        first_number = number - len(entry_rows) + 1
        lines.append(_parse_line(path, first_number, "\n".join(entry_rows), " ".join(entry_code).strip()))
        entry_rows = []
        entry_code = []
    if entry_rows:
        raise line_error(path, len(rows), "is continued past the end of the file. Remove the backslash.")
    return lines


def render(lines: Sequence[Line]) -> str:
    """Return the text of a service file."""
    return "".join(line.text + "\n" for line in lines)


class Service:
    """A service file that can be edited. Files that it includes are read to count entries, but never changed."""

    def __init__(self, path: str, lines: Sequence[Line], read: Reader) -> None:
        self.path = path
        self.lines = list(lines)
        self._read = read

    def stack(self, kind: str) -> List[Slot]:
        """Return the entries of one kind, in the order in which PAM runs them, each with the line it comes from.

        An entry is one rule of the file, and its kind is "auth", "account", "password" or "session". Includes are
        expanded.
        """
        slots: List[Slot] = []
        for index, line in enumerate(self.lines):
            for entry in self.expand_includes([line], kind):
                slots.append(Slot(entry, index, is_included=entry is not line))
        return slots

    def expand_includes(self, lines: Sequence[Line], kind: str, depth: int = 0) -> List[Line]:
        """Return the entries of one kind among the lines, with each include replaced by its entries.

        A substack stays one entry. `depth` is the number of includes that led to these lines.
        """
        entries: List[Line] = []
        for line in lines:
            if line.kind == "@include" or (line.kind == kind and line.control == "include"):
                entries.extend(self.included_entries(line, kind, depth))
            elif line.kind == kind:
                entries.append(line)
            if len(entries) > limits.ITEMS:
                raise PolicyError(f"{self.path}: its includes come to more than {limits.ITEMS} entries. Simplify them.")
        return entries

    def included_entries(self, line: Line, kind: str, depth: int = 0) -> List[Line]:
        """Return the entries of one kind, such as "auth", in the file that an include or substack line names.

        If the file is missing, return the line itself as the only entry.
        """
        if depth >= limits.NESTING:
            raise PolicyError(f"{self.path}: its includes loop, or nest over {limits.NESTING} deep, at {line.target}.")
        text = self._read(line.target)
        if text is None:
            # PAM puts one failing entry in the place of a file that it cannot read.
            return [line._replace(kind=kind)]
        return self.expand_includes(parse(line.target, text), kind, depth + 1)

    def insert(self, kind: str, earliest: int, text: str) -> None:
        """Add the lines of `text` to a stack, at the first safe position from `earliest` on, or else at its end.

        `earliest` is an index into `self.stack(kind)`. A position is safe if no jump, such as [success=2], passes over
        it or lands on it, and it is not in the middle of an include.
        """
        slots = self.stack(kind)
        if not slots:
            raise PolicyError(
                f"{self.path} has no {kind} entries, so PAM uses those of 'other'. Add the {kind} stack first."
            )
        furthest_landing = -1  # the last position on which a jump seen so far can land
        for position, slot in enumerate(slots):
            is_inside_include = position > 0 and slots[position - 1].line_index == slot.line_index
            if position >= earliest and position > furthest_landing and not is_inside_include:
                self._insert_text(self._index_above_comments(slot.line_index), text)
                return
            for count in slot.line.jumps:
                if count > 0:
                    furthest_landing = max(furthest_landing, position + count + 1)
        if furthest_landing > len(slots):
            raise PolicyError(f"{self.path}: a jump runs past the end of its {kind} stack. Correct the jump's count.")
        self._insert_text(slots[-1].line_index + 1, text)

    def remove(self, unwanted: Callable[[int], bool]) -> None:
        """Remove the lines for whose index `unwanted` returns True, and shorten the jumps that passed over them.

        A jump is a control such as [success=2], which skips two rules. Raise PolicyError if one that has to be
        shortened is in an included file.
        """
        removed_indexes = {index for index in range(len(self.lines)) if unwanted(index)}
        affected_kinds = {self.lines[index].kind for index in removed_indexes} - {""}
        for kind in affected_kinds:
            slots = self.stack(kind)
            for position, slot in enumerate(slots):
                if slot.line.jumps and slot.line_index not in removed_indexes:
                    skipped_slots = slots[position + 1 : position + 1 + max(slot.line.jumps)]
                    self._shorten_jumps(slot, skipped_slots, removed_indexes)
        self.lines = [line for index, line in enumerate(self.lines) if index not in removed_indexes]

    def _shorten_jumps(self, slot: Slot, skipped_slots: Sequence[Slot], removed_indexes: Container[int]) -> None:
        """Reduce each jump of one entry by the number of removed entries that it passes over.

        `skipped_slots` are the entries that its longest jump passes over. A jump over nothing becomes "ignore".
        """
        removed_slots = [skipped for skipped in skipped_slots if skipped.line_index in removed_indexes]
        if not removed_slots:
            return
        if slot.is_included:
            problem = "a jump in an included file passes over this entry. Remove it by hand."
            raise line_error(self.path, removed_slots[0].line.number, problem)

        def shorten(jump: "re.Match[str]") -> str:
            """Return one "=N" of the control, with N reduced by the removed entries among the N that it skips."""
            count = int(jump["count"])
            removed_count = sum(skipped.line_index in removed_indexes for skipped in skipped_slots[:count])
            if removed_count == 0:
                return jump.group()
            if removed_count == count:
                return jump["equals"] + "ignore"
            return jump["equals"] + str(count - removed_count)

        # The control ends at the first "]". An argument after it, such as retry=3, only looks like a jump.
        through_control, bracket, rest = slot.line.text.partition("]")
        new_text = JUMP.sub(shorten, through_control) + bracket + rest
        self.lines[slot.line_index] = parse(self.path, new_text)[0]

    def _index_above_comments(self, entry_index: int) -> int:
        """Return the index at which to insert before an entry, so that the comments directly above it stay with it.

        Comments that reach up to the top of the file describe the file, so the insertion goes below those.
        """
        for index in range(entry_index, 0, -1):
            line_above = self.lines[index - 1]
            if line_above.kind or not line_above.text.strip():
                return index
        return entry_index

    def _insert_text(self, index: int, text: str) -> None:
        """Parse the text, and insert its lines before this index of `self.lines`. No jump is adjusted."""
        self.lines[index:index] = parse(self.path, text)


def _parse_line(path: str, number: int, text: str, code: str) -> Line:
    """Parse one entry. `text` is the entry as written, and `code` is the same on one line and without comments.

    Without code, the result is a Line with no kind: a comment or an empty line. Raise PolicyError if PAM could not read
    it.
    """
    if not code:
        return Line(text, number)
    words = code.split()
    if words[0].lower() == "@include" and len(words) > 1:
        return Line(text, number, kind="@include", control="include", target=words[1])

    entry = ENTRY.fullmatch(code)
    if not entry or entry["kind"].lower() not in KINDS or len(words) < MIN_WORDS_IN_ENTRY:
        hint = "Write 'type control module'."
        if code.startswith(";"):
            hint = "PAM's comments start with '#'."
        raise line_error(path, number, f"PAM cannot read {excerpt(code)}, and fails logins for it. {hint}")
    return Line(
        text,
        number,
        kind=entry["kind"].lower(),
        control=entry["control"].lower(),
        target=entry["target"],
        arguments=ARGUMENT.findall(entry["arguments"]),
    )
