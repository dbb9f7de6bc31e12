# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Cockpit's manifest override files: JSON objects in which the collection sets some values and others own the rest.

A value's location is written as "key" or "outer/key". The file keeps a marker under the key `marker.NAME`. The marker's
"replaced" maps each location that we set to a list: [the earlier value], or [] if there was none.
"""

import json
from typing import Any, Dict, Mapping

from .._base.errors import PolicyError
from . import marker
from .text import decode, line_error, with_latin1_fallback

Json = Dict[str, Any]


def parse(path: str, content: bytes) -> Json:
    """Parse an override file, which must hold a JSON object. An empty file counts as an empty object."""
    text = with_latin1_fallback(decode(path, content))
    if not text.strip():
        return {}
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        problem = f"{error.msg}. A file that is not JSON breaks Cockpit's logins. Correct it."
        raise line_error(path, error.lineno, problem) from None
    except RecursionError:
        raise PolicyError(f"{path} nests too deep. Check that it is the right file.") from None
    if not isinstance(data, dict):
        raise PolicyError(f"{path} is not a JSON object. Put its content between {{ and }}.")
    return data


def without_ours(path: str, data: Json) -> Json:
    """Return a copy of the data without our marker and our values, and with the values that they replaced put back.

    Our marker maps each "key" or "outer/key" that we set to [the earlier value], or to [] if there was none. An outer
    object that is left empty is removed.
    """
    restored: Json = json.loads(json.dumps(data))  # a deep copy
    our_marker = restored.pop(marker.NAME, None)
    if not isinstance(our_marker, dict):
        return restored

    replaced = marker.require_current_format(path, our_marker).get("replaced", {})
    for location, earlier_values in replaced.items():
        outer_key, _slash, key = location.rpartition("/")
        parent: object = restored
        if outer_key:
            parent = restored.get(outer_key)
        if not isinstance(parent, dict):
            continue
        parent.pop(key, None)
        for earlier_value in earlier_values:
            parent[key] = earlier_value
        if outer_key and not parent:
            del restored[outer_key]
    return restored


def with_ours(path: str, data: Json, area: str, values: Mapping[str, object]) -> Json:
    """Return a copy of the data in which these values, given by location, take the place of all that we set before.

    A location is "key" or "outer/key". The values that are replaced are saved in a marker for the feature `area`, so
    that `without_ours` can put them back.
    """
    result = without_ours(path, data)
    replaced = {}
    for location, value in values.items():
        outer_key, _slash, key = location.rpartition("/")
        parent: object = result
        if outer_key:
            parent = result.setdefault(outer_key, {})
        if parent is None:
            continue  # null removes the whole outer object from the manifest, so someone has removed this key already
        if not isinstance(parent, dict):
            raise PolicyError(f"{path}: {outer_key!r} is not a JSON object. Correct it.")
        if key in parent:
            replaced[location] = [parent[key]]
        else:
            replaced[location] = []
        parent[key] = value
    if replaced:
        result[marker.NAME] = marker.fields(area, replaced=replaced)
    return result


def render(data: Json) -> str:
    """Return the text of an override file."""
    return json.dumps(data, indent=2) + "\n"
