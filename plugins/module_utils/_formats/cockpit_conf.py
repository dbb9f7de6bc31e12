"""cockpit.conf: read as its author meant it, and write what both of Cockpit's parsers accept."""

import re
from typing import Callable, Dict, List, NamedTuple, Optional

from .._base import limits
from .text import decode, fault, readable, to_text

Settings = Dict[str, Dict[str, str]]  # section and key in lower case

KEY = re.compile(r"[A-Za-z0-9-]+")
HEADER = re.compile(r"\[([^\[\]\x00-\x1f\x7f]+)\]\s*([#;].*)?")
ASSIGNMENT = re.compile(r"([\w.-]+(?: +[\w.-]+)*)\s*(=|:(?!//))(.*)")


class Line(NamedTuple):
    """A setting, or a comment or blank line when it has no key."""

    text: str
    key: str = ""
    value: str = ""
    number: int = 0


class Section:
    def __init__(self, name: str) -> None:
        self.name = name  # empty for the comments above the first header
        self.lines: List[Line] = []
        self.places: Dict[str, int] = {}  # by key, in lower case
        self.end = 0  # of its settings

    def insert(self, place: int, line: Line) -> None:
        self.lines.insert(place, line)
        if place < self.end:
            self.keep(lambda _line: True)
        elif line.key:
            self.places[line.key.lower()], self.end = place, place + 1

    def keep(self, wanted: Callable[[Line], bool]) -> None:
        self.lines = list(filter(wanted, self.lines))
        self.places = {line.key.lower(): place for place, line in enumerate(self.lines) if line.key}
        self.end = max(self.places.values(), default=-1) + 1

    def remove(self, key: str) -> None:
        if key.lower() in self.places:
            self.keep(lambda line: line.key.lower() != key.lower())


class Document:
    def __init__(self, path: str, content: bytes, spelling: Callable[[str], str] = str) -> None:
        self.path = path
        self.sections = {"": Section("")}
        self._last = self.sections[""]
        self._spelling = spelling
        section = self.sections[""]
        for line in _joined(path, readable(decode(path, content))):
            header = HEADER.fullmatch(line.text)
            if header and header.group(1).strip():
                section = self._section(header.group(1).strip())
                if header.group(2):
                    section.lines.append(Line("#" + header.group(2)[1:]))
            elif not line.text or line.text[0] in "#;":
                section.lines.append(Line(line.text and "#" + line.text[1:]))
            else:
                self._add(section, line)

    def settings(self) -> Settings:
        return {
            name: {line.key.lower(): line.value for line in section.lines if line.key}
            for name, section in self.sections.items()
            if name
        }

    def set(self, name: str, key: str, value: str, comment: str = "") -> None:
        """Give the key its value, and the comment as the line above it."""
        if name.lower() not in self.sections:
            last = self._last
            if last.lines[-1].text if last.lines else last.name:
                last.lines.append(Line(""))
        section, line = self._section(name), Line(f"{key} = {value}".rstrip(), key, value)
        place = section.places.get(key.lower(), section.end)
        if key.lower() not in section.places:
            section.insert(place, line)
        elif section.lines[place].value != value:
            section.lines[place] = line
        if comment and Line(comment) not in section.lines:
            section.insert(place, Line(comment))

    def has(self, name: str, key: str) -> bool:
        return name.lower() in self.sections and key.lower() in self.sections[name.lower()].places

    def remove(self, name: str, key: str) -> None:
        if self.has(name, key):
            self.sections[name.lower()].remove(key)

    def has_comment(self, comment: str) -> bool:
        return any(line.text == comment for section in self.sections.values() for line in section.lines)

    def remove_comment(self, comment: str) -> None:
        for section in self.sections.values():
            section.keep(lambda line: line.text != comment)

    def remove_section(self, name: str) -> None:
        """Its comments stay: the last of them may well describe the next section."""
        names = list(self.sections)
        if name.lower() in names:
            above = self.sections[names[names.index(name.lower()) - 1]]
            lines = self.sections.pop(name.lower()).lines
            self._last = self.sections[next(name for name in reversed(names) if name in self.sections)]
            if any(line.text and not line.key for line in lines):
                above.lines.extend(line for line in lines if not line.key)

    def render(self) -> str:
        lines: List[str] = []
        for section in self.sections.values():
            if section.name:
                lines.append(f"[{section.name}]")
            for line in section.lines:
                if line.key and not KEY.fullmatch(line.key):
                    raise fault(
                        self.path,
                        line.number,
                        f"the key {line.key!r} makes Cockpit discard the whole file. Correct it there,"
                        f" or remove it by setting {section.name}.{line.key} to null.",
                    )
                lines.append(line.text)
        text = "\n".join(lines).rstrip("\n")
        return text and text + "\n"

    def without_comments(self, unless: str) -> str:
        rows = self.render().splitlines(keepends=True)
        return "".join(row for row in rows if row.strip() and (not row.startswith("#") or unless in row))

    def _section(self, name: str) -> Section:
        if name.lower() not in self.sections:
            self._last = self.sections[name.lower()] = Section(self._spelling(name))
        return self.sections[name.lower()]

    def _add(self, section: Section, line: Line) -> None:
        found = ASSIGNMENT.fullmatch(line.text)
        if not found:
            raise fault(self.path, line.number, f"{line.text[:80]!r} is no section, setting or comment. Correct it.")
        if not section.name:
            raise fault(self.path, line.number, f"{found.group(1)!r} is in no section. Put a [Section] line above it.")
        key, value = found.group(1), found.group(3).strip()
        plain = re.fullmatch(r"[^\s=:]+ *= *(\S.*)?", line.text)
        section.remove(key)
        text = line.text if plain else f"{key} = {value}".rstrip()
        section.insert(len(section.lines), Line(text, key, value, line.number))


def as_web_service_reads(content: bytes) -> Optional[Settings]:
    """What Cockpit's C parser makes of these bytes; None if it discards them."""
    settings: Settings = {}
    section = None
    for line in readable(to_text(content)).split("\n"):
        bare = line.strip(" \t\r")
        header = re.fullmatch(r"\[([^\[\]\x00-\x1f\x7f]+)\]", bare)
        setting = re.match(r"[ \t]*([A-Za-z0-9-]+)[ \t]*=[ \t]*(.*)", line)
        if header:
            section = settings.setdefault(header.group(1).lower(), {})
        elif setting and section is not None:
            section[setting.group(1).lower()] = setting.group(2)
        elif bare and not bare.startswith("#"):
            return None
    return settings


def as_bridge_reads(content: bytes) -> Optional[Settings]:
    """What Cockpit's Python parser makes of these bytes, with section names as written."""
    import configparser
    import io

    parser = configparser.ConfigParser(interpolation=None)
    try:
        parser.read_file(io.StringIO(content.decode(), newline=None))
    except (configparser.Error, UnicodeDecodeError):
        return None
    return {name: dict(parser[name]) for name in parser.sections()}


def _joined(path: str, text: str) -> List[Line]:
    """Trimmed lines, with values that were continued by an indent or a backslash on one line."""
    lines: List[Line] = []
    indent = None  # of the setting that the next line may continue
    for number, written in enumerate(text.split("\n"), 1):
        bare = written.strip()
        if number > limits.ITEMS:
            raise fault(path, number, f"the limit is {limits.ITEMS} lines. Check that it is the right file.")
        if "\r" in bare:
            raise fault(path, number, "holds a lone carriage return, on which Cockpit's parsers differ. Remove it.")
        depth = len(written) - len(written.lstrip())
        is_text = bool(bare) and bare[0] not in "#;" and not HEADER.fullmatch(bare)
        if is_text and indent is not None and not re.match(r"[\w-]+\s*=", bare):
            above = lines[-1].text
            if above.endswith("\\") or depth > indent:
                lines[-1] = lines[-1]._replace(text=above.rstrip("\\").rstrip() + " " + bare)
                continue
        indent = depth if is_text else None
        lines.append(Line(bare, number=number))
    while lines and not lines[-1].text:
        lines.pop()
    return lines
