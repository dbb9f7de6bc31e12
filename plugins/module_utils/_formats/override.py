"""A Cockpit manifest override, in which we own some values and others own the rest."""

import json
from typing import Any, Dict, Mapping

from .._base.errors import Refusal
from . import marker
from .text import decode, fault, readable

Json = Dict[str, Any]


def parse(path: str, content: bytes) -> Json:
    text = readable(decode(path, content))
    try:
        data = json.loads(text) if text.strip() else {}
    except json.JSONDecodeError as error:
        raise fault(
            path, error.lineno, f"{error.msg}. A file that is not JSON breaks Cockpit's logins. Correct it."
        ) from None
    except RecursionError:
        raise Refusal(f"{path} nests too deep. Check that it is the right file.") from None
    if not isinstance(data, dict):
        raise Refusal(f"{path} is not a JSON object. Put its content between {{ and }}.")
    return data


def without_ours(path: str, data: Json) -> Json:
    """Our note in the file says what each value that we set had replaced."""
    restored: Json = json.loads(json.dumps(data))
    note = restored.pop(marker.NAME, None)
    for place, replaced in marker.checked(path, note).get("replaced", {}).items() if isinstance(note, dict) else ():
        outer, _slash, key = place.rpartition("/")
        parent = restored.get(outer) if outer else restored
        if isinstance(parent, dict):
            parent.pop(key, None)
            parent.update((key, value) for value in replaced)
            if outer and not parent:
                del restored[outer]
    return restored


def with_ours(path: str, data: Json, area: str, values: Mapping[str, object]) -> Json:
    """A place is `key` or `outer/key`."""
    result = without_ours(path, data)
    replaced = {}
    for place, value in values.items():
        outer, _slash, key = place.rpartition("/")
        parent = result.setdefault(outer, {}) if outer else result
        if parent is None:
            continue  # someone has already removed all of it
        if not isinstance(parent, dict):
            raise Refusal(f"{path}: {outer!r} is not a JSON object. Correct it.")
        replaced[place] = [parent[key]] if key in parent else []
        parent[key] = value
    return {**result, marker.NAME: marker.fields(area, replaced=replaced)} if replaced else result


def render(data: Json) -> str:
    return json.dumps(data, indent=2) + "\n"
