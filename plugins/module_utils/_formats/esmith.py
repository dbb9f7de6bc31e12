"""The e-smith database, one `key=type|prop|value` record a line, and the delegation prop that it holds."""

import re
from typing import Dict, List, Mapping, Optional, Sequence

from .text import fault, readable

Delegations = Dict[str, List[str]]  # group: routes

SEPARATOR = re.compile(r"(?<!\\)\|")


class Database:
    """Records that are not changed keep their bytes."""

    def __init__(self, path: str, text: str) -> None:
        self.path = path
        self.lines = text.split("\n")
        if not self.lines[-1]:
            self.lines.pop()

    def get(self, key: str, prop: str) -> str:
        place = self._find(key)
        props = {} if place is None else self._props(place)
        for name in props:
            if name != prop == name.strip().lower():
                raise fault(self.path, (place or 0) + 1, f"e-smith does not read {name!r} as {prop!r}. Correct it.")
        return readable(props.get(prop, ""))

    def set(self, key: str, kind: str, prop: str, value: str) -> None:
        place = self._find(key)
        if place is None:
            later = (index for index, line in enumerate(self.lines) if _key(line) > key)
            place = next(later, len(self.lines))
            self.lines.insert(place, f"{key}={kind}")
        props = {**self._props(place), prop: value}
        fields = [self._fields(place)[0], *(field for pair in sorted(props.items()) for field in pair)]
        self.lines[place] = f"{key}={'|'.join(fields)}"

    def render(self) -> str:
        return "".join(line + "\n" for line in self.lines)

    def _find(self, key: str) -> Optional[int]:
        """Of repeated records, e-smith reads the last."""
        places = [index for index, line in enumerate(self.lines) if _key(line).lower() == key]
        for place in places:
            if _key(self.lines[place]) != key:
                raise fault(self.path, place + 1, f"e-smith does not read this key as {key!r}. Write it in lower case.")
        return places[-1] if places else None

    def _fields(self, place: int) -> List[str]:
        record = self.lines[place].partition("=")[2].strip()
        if record.endswith("\\"):
            raise fault(self.path, place + 1, "ends in a backslash, but a record cannot be continued. Join the lines.")
        return SEPARATOR.split(record)

    def _props(self, place: int) -> Dict[str, str]:
        fields = self._fields(place)[1:]
        return {name: value for name, value in zip(fields[::2], [*fields[1::2], ""]) if name}


def parse_prop(prop: str) -> Delegations:
    """A group that is repeated gets the union of its records, as it does from sudo."""
    routes: Dict[str, Dict[str, None]] = {}
    for record in prop.split(","):
        group, *fields = (field.strip() for field in record.split(":"))
        if group or any(fields):
            routes.setdefault(group, {}).update(dict.fromkeys(filter(None, fields)))
    return {group: list(found) for group, found in routes.items()}


def render_prop(delegations: Mapping[str, Sequence[str]]) -> str:
    return ",".join(":".join([group, *routes]) for group, routes in delegations.items() if routes)


def _key(line: str) -> str:
    key, equals, _record = line.partition("=")
    return key.strip() if equals and not key.lstrip().startswith("#") else ""
