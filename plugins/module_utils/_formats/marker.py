# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The marker: a comment with JSON data that says that the collection wrote a file or a line, and for which feature.

    # cockpit_fleet.access {"format": 1, "area": "sudoers", "owner": "policy", "name": "backup"}

The key "area" names the feature. A feature may add details of its own. Markers stay on hosts, so their keys and values
are a stored format.
"""

import json
import re
from typing import Any, Dict

from .._base.errors import PolicyError

NAME = "cockpit_fleet.access"
FORMAT = 1
POLICY = "policy"  # the owner of what the policy wrote; the policy removes it when it no longer lists it
MODULE = "module"  # the owner of what a single-purpose module added
NOTICE = "Managed by Ansible. Edits here are overwritten."
# A marker in a # or // comment, on a line of its own. The group is the JSON object.
LINE = re.compile(r"(?m)^(?:#|//) " + re.escape(NAME) + r" (\{.*\})\s*$")

Marker = Dict[str, Any]

# By area: the details that a marker must have, and their types.
REQUIRED_DETAILS: Dict[str, Dict[str, type]] = {
    "applications": {"name": str, "services": list, "reauthorize": bool},
    "command_roles": {"name": str, "program": str},
    "sudoers": {"name": str},
}


def fields(area: str, owner: str = POLICY, **details: object) -> Marker:
    """Return the data of a marker, the JSON comment by which the collection recognises what it wrote.

    `area` names the feature, `owner` is POLICY or MODULE, and `details` are what else the feature stores.
    """
    return {"format": FORMAT, "area": area, "owner": owner, **details}


def line(area: str, owner: str = POLICY, **details: object) -> str:
    """Return a marker as a # comment, without a line end. `area` names the feature; `owner` is POLICY or MODULE."""
    return f"# {NAME} {json.dumps(fields(area, owner, **details))}"


def header(area: str, owner: str = POLICY, **details: object) -> str:
    """Return the first two lines of a managed file: the marker, and a notice for people."""
    return f"{line(area, owner, **details)}\n# {NOTICE}\n"


def read(path: str, text: str) -> Marker:
    """Return the data of the first marker anywhere in the text, or {} if there is none or an edit has damaged it.

    A marker that lacks a detail which its feature requires counts as damaged. Raise PolicyError, which names `path`,
    if the marker's format number is not this release's.
    """
    if NAME not in text:  # much faster than the search
        return {}
    match = LINE.search(text)
    if not match:
        return {}
    try:
        marker = require_current_format(path, json.loads(match.group(1)))
    except (ValueError, RecursionError):
        return {}
    required_details = REQUIRED_DETAILS.get(str(marker.get("area")), {})
    for key, expected_type in required_details.items():
        if not isinstance(marker.get(key), expected_type):
            return {}
    return marker


def require_current_format(path: str, marker: Marker) -> Marker:
    """Return the marker unchanged, or raise PolicyError if this release cannot read its format."""
    if marker.get("format") != FORMAT:
        raise PolicyError(
            f"{path} is in format {marker.get('format')!r}, and this release of {NAME} reads format {FORMAT}."
            " Upgrade the collection."
        )
    return marker


def is_from_policy(marker: Marker, area: str) -> bool:
    """Return True if the marker belongs to this feature, and the policy wrote it, not a single-purpose module."""
    return marker.get("area") == area and marker.get("owner") == POLICY
