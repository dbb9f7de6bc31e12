# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The e-smith database, and the property in it that holds the delegations.

The database has one record on each line: `key=type|property|value|property|value`. The value of the delegations'
property is `group:application:application,group:application`.
"""

import re
from typing import Dict, List, Mapping, Optional, Sequence

from ..._base import values
from ..._formats.text import line_error, split_lines, with_latin1_fallback

Delegations = Dict[str, List[str]]  # the names of applications, by group

FIELD_SEPARATOR = re.compile(r"(?<!\\)\|")  # a | that is not escaped


class Database:
    """A database file that can be edited. Records that are not changed keep their bytes."""

    def __init__(self, path: str, text: str) -> None:
        self.path = path
        self.lines = split_lines(text)

    def get(self, key: str, prop: str) -> str:
        """Return the value of a record's property, or "" if the record or the property is missing.

        Raise PolicyError if the property is there in another letter case or with spaces, since e-smith ignores it then.
        """
        index = self._find_record(key)
        if index is None:
            return ""
        properties = self._properties(index)
        for name in properties:
            if name != prop and name.strip().lower() == prop:
                raise line_error(self.path, index + 1, f"e-smith does not read {name!r} as {prop!r}. Correct it.")
        return with_latin1_fallback(properties.get(prop, ""))

    def set(self, key: str, kind: str, prop: str, value: str) -> None:
        """Set a record's property, and sort its properties. If the record is missing, add it with the type `kind`."""
        index = self._find_record(key)
        if index is None:
            index = self._index_for_new_record(key)
            self.lines.insert(index, f"{key}={kind}")
        properties = self._properties(index)
        properties[prop] = value
        record_type = self._fields(index)[0]
        fields = [record_type]
        for name in sorted(properties):
            fields.extend([name, properties[name]])
        self.lines[index] = f"{key}={'|'.join(fields)}"

    def render(self) -> str:
        """Return the file's text."""
        return "".join(line + "\n" for line in self.lines)

    def _find_record(self, key: str) -> Optional[int]:
        """Return the index of the last line with this key, which is the one that e-smith reads, or None.

        Raise PolicyError if a line has the key in another letter case.
        """
        last_index = None
        for index, line in enumerate(self.lines):
            line_key = _key_of(line)
            if line_key.lower() != key:
                continue
            if line_key != key:
                raise line_error(
                    self.path, index + 1, f"e-smith does not read this key as {key!r}. Write it in lower case."
                )
            last_index = index
        return last_index

    def _index_for_new_record(self, key: str) -> int:
        """Return the index at which a new record keeps the keys in order."""
        for index, line in enumerate(self.lines):
            if _key_of(line) > key:
                return index
        return len(self.lines)

    def _fields(self, index: int) -> List[str]:
        """Return the fields of the record on this line: its type, and then the name and value of each property."""
        _key, _equals, record = self.lines[index].partition("=")
        record = record.strip()
        if record.endswith("\\"):
            raise line_error(
                self.path, index + 1, "ends in a backslash, but a record cannot be continued. Join the lines."
            )
        return FIELD_SEPARATOR.split(record)

    def _properties(self, index: int) -> Dict[str, str]:
        """Return the properties of the record on this line. A last name without a value gets the value ""."""
        _record_type, *fields = self._fields(index)
        names = fields[::2]
        property_values = [*fields[1::2], ""]
        return {name: value for name, value in zip(names, property_values) if name}


def parse_delegations(prop: str) -> Delegations:
    """Parse the delegations' property. As in sudo, a repeated group gets the applications of all its entries."""
    delegations: Delegations = {}
    for entry in prop.split(","):
        group, *fields = [field.strip() for field in entry.split(":")]
        applications = [field for field in fields if field]
        if group or applications:
            delegations.setdefault(group, []).extend(applications)
    return {group: values.unique(applications) for group, applications in delegations.items()}


def render_delegations(delegations: Mapping[str, Sequence[str]]) -> str:
    """Return the value of the delegations' property. Groups without applications are left out."""
    entries = []
    for group, applications in delegations.items():
        if applications:
            entries.append(":".join([group, *applications]))
    return ",".join(entries)


def _key_of(line: str) -> str:
    """Return the key of the record on a line, or "" if the line is a comment or not a record."""
    key, equals, _record = line.partition("=")
    key = key.strip()
    if not equals or key.startswith("#"):
        return ""
    return key
