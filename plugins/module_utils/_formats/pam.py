"""A PAM service file, edited so that other lines keep their bytes and every jump keeps its target."""

import re
from typing import Callable, Dict, List, NamedTuple, Optional, Sequence

from .._base import limits
from .._base.errors import Refusal
from .text import fault

KINDS = ("auth", "account", "password", "session")
SECOND_FACTORS = tuple(f"pam_{name}.so" for name in ("duo", "google_authenticator", "oath", "otpw", "u2f", "yubico"))
ENTRY = re.compile(r"-?(\w+)\s+(\[[^\]]*\]|\S+)\s*(\S+)(.*)")
ARGUMENT = re.compile(r"\[(?:\\\]|[^\]])*\]|\S+")
JUMP = re.compile(r"(=\s*)([0-9]{1,9})(?![0-9])")

Reader = Callable[[str], Optional[str]]  # the text of an included service, if it exists


class Line(NamedTuple):
    """An entry with its continuation lines, or a comment or blank line when it has no kind."""

    text: str
    number: int = 0
    kind: str = ""  # one of KINDS, or "@include"
    control: str = ""
    target: str = ""  # a module, or an included service
    arguments: Sequence[str] = ()

    @property
    def module(self) -> str:
        return self.target.rpartition("/")[2]

    @property
    def values(self) -> List[str]:
        """The arguments as the module gets them."""
        return [word[1:-1].replace("\\]", "]") if word[0] + word[-1] == "[]" else word for word in self.arguments]

    @property
    def options(self) -> Dict[str, str]:
        """Of two with one name, the last."""
        return dict(word.partition("=")[::2] for word in self.values)

    @property
    def jumps(self) -> List[int]:
        return [int(count) for _equals, count in JUMP.findall(self.control)]


class Slot(NamedTuple):
    """One entry of a stack as PAM counts them: includes are unfolded, and a substack is one."""

    line: Line
    origin: int  # the index, in the service's own lines, of the line that brings it
    included: bool


def parse(path: str, text: str) -> List[Line]:
    lines: List[Line] = []
    written: List[str] = []
    meant: List[str] = []
    rows = text.split("\n")
    if not rows[-1]:
        rows.pop()
    if len(rows) > limits.ITEMS:
        raise fault(path, limits.ITEMS, f"the limit is {limits.ITEMS} lines. Check that it is the right file.")
    for number, row in enumerate(rows, 1):
        written.append(row)
        code, comment, _rest = row.partition("#")
        code = code.strip(" \t")
        if code.endswith("\\") and not comment:
            meant.append(code[:-1])
        elif code or not meant:
            lines.append(_line(path, number - len(written) + 1, "\n".join(written), " ".join([*meant, code]).strip()))
            written, meant = [], []
    if written:
        raise fault(path, len(rows), "is continued past the end of the file. Remove the backslash.")
    return lines


def render(lines: Sequence[Line]) -> str:
    return "".join(line.text + "\n" for line in lines)


class Service:
    def __init__(self, path: str, text: str, read: Reader) -> None:
        self.path = path
        self.lines = parse(path, text)
        self._read = read

    def stack(self, kind: str) -> List[Slot]:
        slots: List[Slot] = []
        for origin, line in enumerate(self.lines):
            slots.extend(Slot(entry, origin, entry is not line) for entry in self.unfolded([line], kind))
        return slots

    def unfolded(self, lines: Sequence[Line], kind: str, depth: int = 0) -> List[Line]:
        entries: List[Line] = []
        for line in lines:
            if line.kind == "@include" or (line.kind == kind and line.control == "include"):
                entries.extend(self.included(line, kind, depth))
            elif line.kind == kind:
                entries.append(line)
            if len(entries) > limits.ITEMS:
                raise Refusal(f"{self.path}: its includes come to more than {limits.ITEMS} entries. Simplify them.")
        return entries

    def included(self, line: Line, kind: str, depth: int = 0) -> List[Line]:
        if depth >= limits.NESTING:
            raise Refusal(f"{self.path}: its includes loop, or nest over {limits.NESTING} deep, at {line.target}.")
        text = self._read(line.target)
        # PAM puts one failing entry in the place of a file that it cannot read.
        return [line._replace(kind=kind)] if text is None else self.unfolded(parse(line.target, text), kind, depth + 1)

    def insert(self, kind: str, earliest: int, text: str) -> None:
        """Add lines at the first place in the stack, from `earliest` on, that no jump crosses or lands on."""
        slots = self.stack(kind)
        if not slots:
            raise Refusal(
                f"{self.path} has no {kind} entries, so PAM uses those of 'other'. Add the {kind} stack first."
            )
        reach = -1
        for place, slot in enumerate(slots):
            starts_line = place == 0 or slots[place - 1].origin != slot.origin
            if place >= earliest and place > reach and starts_line:
                self._put(self._above_comments(slot.origin), text)
                return
            reach = max([reach, *(place + count + 1 for count in slot.line.jumps if count)])
        if reach > len(slots):
            raise Refusal(f"{self.path}: a jump runs past the end of its {kind} stack. Correct the jump's count.")
        self._put(slots[-1].origin + 1, text)

    def remove(self, unwanted: Callable[[int], bool]) -> None:
        """Drop the lines at the indexes chosen, and shorten the jumps that passed over them."""
        gone = set(filter(unwanted, range(len(self.lines))))
        for kind in {self.lines[index].kind for index in gone} - {""}:
            slots = self.stack(kind)
            for place, slot in enumerate(slots):
                if slot.line.jumps and slot.origin not in gone:
                    onward = slots[place + 1 : place + 1 + max(slot.line.jumps)]
                    self._shorten(slot, [one.line.number if one.origin in gone else None for one in onward])
        self.lines = [line for index, line in enumerate(self.lines) if index not in gone]

    def _shorten(self, slot: Slot, onward: Sequence[Optional[int]]) -> None:
        """`onward` has the line's number for each entry after the slot that goes."""
        numbers = [number for number in onward if number is not None]
        if numbers and slot.included:
            raise fault(self.path, numbers[0], "a jump in an included file passes over this entry. Remove it by hand.")

        def shorter(jump: "re.Match[str]") -> str:
            count = int(jump.group(2))
            dropped = sum(number is not None for number in onward[:count])
            return jump.group(1) + str(count - dropped or "ignore") if dropped else jump.group()

        head, bracket, tail = slot.line.text.partition("]")
        if numbers:
            self.lines[slot.origin] = parse(self.path, JUMP.sub(shorter, head) + bracket + tail)[0]

    def _above_comments(self, index: int) -> int:
        """A comment stays with the entry below it, unless it heads the file."""
        start = index
        while start and not self.lines[start - 1].kind and self.lines[start - 1].text.strip():
            start -= 1
        return start or index

    def _put(self, index: int, text: str) -> None:
        self.lines[index:index] = parse(self.path, text)


def _line(path: str, number: int, text: str, code: str) -> Line:
    if not code:
        return Line(text, number)
    words = code.split()
    if words[0].lower() == "@include" and len(words) > 1:
        return Line(text, number, "@include", "include", words[1])
    found = ENTRY.fullmatch(code)
    if not found or found.group(1).lower() not in KINDS or len(words) < 3:
        cure = "PAM's comments start with '#'." if code.startswith(";") else "Write 'type control module'."
        raise fault(path, number, f"PAM cannot read {code[:80]!r}, and fails logins for it. {cure}")
    return Line(
        text, number, found.group(1).lower(), found.group(2).lower(), found.group(3), ARGUMENT.findall(found.group(4))
    )
