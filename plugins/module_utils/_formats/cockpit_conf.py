# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read and edit cockpit.conf.

Cockpit has two parsers for this file, one in the web service and one in the bridge, and they accept different things.
`Document` is more lenient than both: it reads a file as its author meant it, and writes a form that both accept. The
two functions at the end tell what each of Cockpit's own parsers reads from a file.
"""

import re
from typing import Callable, Dict, List, NamedTuple, Optional

from .._base import limits
from .text import decode, excerpt, line_error, split_lines, to_text, with_latin1_fallback

ConfSettings = Dict[str, Dict[str, str]]  # the values by section and key, both in lower case

KEY = re.compile(r"[A-Za-z0-9-]+")  # the keys that the web service accepts
COMMENT_MARKS = ("#", ";")
# "[name]", optionally followed by a comment.
HEADER = re.compile(r"\[(?P<name>[^\[\]\x00-\x1f\x7f]+)\]\s*(?P<comment>[#;].*)?")
# "key = value" or "key: value", where the key may be several words. The colon in a URL's "://" does not count.
ASSIGNMENT = re.compile(r"(?P<key>[\w.-]+(?: +[\w.-]+)*)\s*(?:=|:(?!//))(?P<value>.*)")
# "key = value" with nothing but spaces around the "=". Such a line is written back as it is.
PLAIN_ASSIGNMENT = re.compile(r"[^\s=:]+ *= *(\S.*)?")
# "key =". A line that starts so is a new setting even if it is indented.
ASSIGNMENT_START = re.compile(r"[\w-]+\s*=")
# The only forms of a header and of a setting that the web service accepts.
STRICT_HEADER = re.compile(r"\[(?P<name>[^\[\]\x00-\x1f\x7f]+)\]")
STRICT_ASSIGNMENT = re.compile(r"[ \t]*(?P<key>[A-Za-z0-9-]+)[ \t]*=[ \t]*(?P<value>.*)")


class ConfLine(NamedTuple):
    """A setting, or, if it has no key, a comment or an empty line."""

    text: str
    key: str = ""
    value: str = ""
    number: int = 0  # in the file that was read, for error messages


class Section:
    """The lines under one header, with an index of the settings among them."""

    def __init__(self, name: str) -> None:
        self.name = name  # empty for the comments above the first header
        self.lines: List[ConfLine] = []
        self.index_of_key: Dict[str, int] = {}  # by key in lower case
        self.end_of_settings = 0  # the index after the last setting; only comments and empty lines follow

    def insert(self, index: int, line: ConfLine) -> None:
        """Insert a line before this position in `lines`, and keep `index_of_key` and `end_of_settings` correct."""
        self.lines.insert(index, line)
        if index < self.end_of_settings:
            self._rebuild_index()
        elif line.key:
            self.index_of_key[line.key.lower()] = index
            self.end_of_settings = index + 1

    def remove_key(self, key: str) -> None:
        """Remove the setting with this key, in any letter case, if there is one."""
        if key.lower() in self.index_of_key:
            self.lines = [line for line in self.lines if line.key.lower() != key.lower()]
            self._rebuild_index()

    def has_text(self, text: str) -> bool:
        """Return True if a line has exactly this text."""
        return any(line.text == text for line in self.lines)

    def remove_text(self, text: str) -> None:
        """Remove each line that has exactly this text."""
        self.lines = [line for line in self.lines if line.text != text]
        self._rebuild_index()

    def end_with_empty_line(self) -> None:
        """Add an empty line at the end, unless there is one already or the section would be written as nothing."""
        last_row = self.name  # stands for the header; the part above the first header has no name
        if self.lines:
            last_row = self.lines[-1].text
        if last_row:
            self.lines.append(ConfLine(""))

    def _rebuild_index(self) -> None:
        """Compute again where each setting is, and where the last setting ends, after lines have moved."""
        self.index_of_key = {}
        self.end_of_settings = 0
        for index, line in enumerate(self.lines):
            if line.key:
                self.index_of_key[line.key.lower()] = index
                self.end_of_settings = index + 1


class Document:
    """A cockpit.conf that can be edited without losing its comments or its order.

    Names of sections and keys are compared in lower case. Repeated sections are merged, and the last of a repeated key
    wins.
    """

    def __init__(self, path: str, content: bytes, format_section_name: Callable[[str], str] = str) -> None:
        """Parse the content, or raise PolicyError. `format_section_name` gives the form in which a name is written."""
        self.path = path
        self._format_section_name = format_section_name
        section = Section("")
        self.sections = {"": section}  # by name in lower case, in the order of the file
        self._last_section = section
        for line in _logical_lines(path, with_latin1_fallback(decode(path, content))):
            header = HEADER.fullmatch(line.text)
            if header and header["name"].strip():
                section = self._find_or_add_section(header["name"].strip())
                if header["comment"]:
                    section.lines.append(_comment_line(header["comment"]))
            elif not line.text:
                section.lines.append(ConfLine(""))
            elif line.text.startswith(COMMENT_MARKS):
                section.lines.append(_comment_line(line.text))
            else:
                self._parse_setting(section, line)

    def settings(self) -> ConfSettings:
        """Return all values, by section and key in lower case."""
        settings = {}
        for name, section in self.sections.items():
            if name:
                settings[name] = {line.key.lower(): line.value for line in section.lines if line.key}
        return settings

    def set(self, section_name: str, key: str, value: str, comment: str = "") -> None:
        """Set a key, and add its section if needed. Put the comment above it, unless the section has that comment.

        A new key goes after the section's last setting. A line that already has this value is left as it is.
        """
        if section_name.lower() not in self.sections:
            self._last_section.end_with_empty_line()
        section = self._find_or_add_section(section_name)

        line = ConfLine(_format_setting(key, value), key, value)
        index = section.index_of_key.get(key.lower())
        if index is None:
            index = section.end_of_settings
            section.insert(index, line)
        elif section.lines[index].value != value:
            section.lines[index] = line

        if comment and ConfLine(comment) not in section.lines:
            section.insert(index, ConfLine(comment))

    def has(self, section_name: str, key: str) -> bool:
        """Return True if the section exists and sets the key."""
        section = self.sections.get(section_name.lower())
        return section is not None and key.lower() in section.index_of_key

    def remove(self, section_name: str, key: str) -> None:
        """Remove a key if it is set. Its section stays."""
        if self.has(section_name, key):
            self.sections[section_name.lower()].remove_key(key)

    def has_comment(self, comment: str) -> bool:
        """Return True if any line has exactly this text."""
        return any(section.has_text(comment) for section in self.sections.values())

    def remove_comment(self, comment: str) -> None:
        """Remove each line that has exactly this text."""
        for section in self.sections.values():
            section.remove_text(comment)

    def remove_section(self, section_name: str) -> None:
        """Remove a section's header and settings, if it exists.

        Its comments move to the section above, because the last of them may well describe the next section.
        """
        name = section_name.lower()
        if name not in self.sections:
            return
        names = list(self.sections)
        section_above = self.sections[names[names.index(name) - 1]]
        removed = self.sections.pop(name)
        self._last_section = list(self.sections.values())[-1]

        comments_and_empty_lines = [line for line in removed.lines if not line.key]
        if any(line.text for line in comments_and_empty_lines):
            section_above.lines.extend(comments_and_empty_lines)

    def render(self) -> str:
        """Return the file's text. Raise PolicyError if it has a key that would make Cockpit ignore the whole file."""
        rows: List[str] = []
        for section in self.sections.values():
            if section.name:
                rows.append(f"[{section.name}]")
            for line in section.lines:
                if line.key and not KEY.fullmatch(line.key):
                    problem = (
                        f"the key {line.key!r} makes Cockpit discard the whole file. Correct it there,"
                        f" or remove it by setting {section.name}.{line.key} to null."
                    )
                    raise line_error(self.path, line.number, problem)
                rows.append(line.text)
        text = "\n".join(rows).rstrip("\n")
        if not text:
            return ""
        return text + "\n"

    def without_comments(self, keep_containing: str) -> str:
        """Return the file's text without empty lines and comments. Comments that contain the given text stay."""
        kept_rows = []
        for row in self.render().splitlines(keepends=True):
            is_unwanted_comment = row.startswith("#") and keep_containing not in row
            if row.strip() and not is_unwanted_comment:
                kept_rows.append(row)
        return "".join(kept_rows)

    def _find_or_add_section(self, name: str) -> Section:
        """Return the section with this name in any letter case. If there is none, add it at the end of the file."""
        if name.lower() not in self.sections:
            section = Section(self._format_section_name(name))
            self.sections[name.lower()] = section
            self._last_section = section
        return self.sections[name.lower()]

    def _parse_setting(self, section: Section, line: ConfLine) -> None:
        """Parse a line as a setting and append it to the section, which loses any earlier setting of the same key."""
        assignment = ASSIGNMENT.fullmatch(line.text)
        if not assignment:
            raise line_error(
                self.path, line.number, f"{excerpt(line.text)} is no section, setting or comment. Correct it."
            )
        key = assignment["key"]
        value = assignment["value"].strip()
        if not section.name:
            raise line_error(self.path, line.number, f"{key!r} is in no section. Put a [Section] line above it.")

        text = line.text
        if not PLAIN_ASSIGNMENT.fullmatch(text):
            text = _format_setting(key, value)
        section.remove_key(key)
        section.insert(len(section.lines), ConfLine(text, key, value, line.number))


def _format_setting(key: str, value: str) -> str:
    """Return the line "key = value", or "key =" for an empty value."""
    return f"{key} = {value}".rstrip()


def _comment_line(comment: str) -> ConfLine:
    """Return a comment that starts with # or ; as one that starts with #, the only kind that the web service knows."""
    return ConfLine("#" + comment[1:])


def _logical_lines(path: str, text: str) -> List[ConfLine]:
    """Split the text into stripped lines, and join each continued value into one line. Drop empty lines at the end.

    A line continues the setting above if that ends in a backslash, or if the line is indented further. A header, a
    comment or a line that starts with "key =" is never a continuation.
    """
    lines: List[ConfLine] = []
    setting_indent: Optional[int] = None  # None unless the line above is a setting
    for number, row in enumerate(split_lines(text), 1):
        stripped = row.strip()
        if number > limits.ITEMS:
            raise line_error(path, number, f"the limit is {limits.ITEMS} lines. Check that it is the right file.")
        if "\r" in stripped:
            raise line_error(
                path, number, "holds a lone carriage return, on which Cockpit's parsers differ. Remove it."
            )

        if not stripped or stripped.startswith(COMMENT_MARKS) or HEADER.fullmatch(stripped):
            setting_indent = None
            lines.append(ConfLine(stripped, number=number))
            continue

        indent = len(row) - len(row.lstrip())
        if setting_indent is not None and not ASSIGNMENT_START.match(stripped):
            setting = lines[-1]
            if setting.text.endswith("\\") or indent > setting_indent:
                joined_text = setting.text.rstrip("\\").rstrip() + " " + stripped
                lines[-1] = setting._replace(text=joined_text)
                continue
        setting_indent = indent
        lines.append(ConfLine(stripped, number=number))

    while lines and not lines[-1].text:
        lines.pop()
    return lines


def as_web_service_reads(content: bytes) -> Optional[ConfSettings]:
    """Return the settings that Cockpit's C parser reads from the content, or None if it discards the whole file."""
    settings: ConfSettings = {}
    section = None
    for row in with_latin1_fallback(to_text(content)).split("\n"):
        stripped = row.strip(" \t\r")
        header = STRICT_HEADER.fullmatch(stripped)
        assignment = STRICT_ASSIGNMENT.match(row)
        if header:
            section = settings.setdefault(header["name"].lower(), {})
        elif assignment and section is not None:
            section[assignment["key"].lower()] = assignment["value"]
        elif stripped and not stripped.startswith("#"):
            return None
    return settings


def as_bridge_reads(content: bytes) -> Optional[ConfSettings]:
    """Return the settings that Cockpit's Python parser reads from the content, or None if it fails.

    Section names keep their letter case here, because it matters to that parser.
    """
    import configparser
    import io

    parser = configparser.ConfigParser(interpolation=None)
    try:
        parser.read_file(io.StringIO(content.decode(), newline=None))
    except (configparser.Error, UnicodeDecodeError):
        return None
    return {name: dict(parser[name]) for name in parser.sections()}
