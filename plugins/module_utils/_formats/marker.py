"""The comment that says who wrote a file or a line, in which format, and from what."""

import json
import re
from typing import Any, Dict

from .._base.errors import Refusal

NAME = "cockpit_fleet.access"
FORMAT = 1
POLICY = "policy"  # the owner that takes away what it no longer lists
MODULE = "module"  # the owner of what a single-purpose module added
NOTICE = "Managed by Ansible. Edits here are overwritten."
LINE = re.compile(r"(?m)^(?:#|//) " + re.escape(NAME) + r" (\{.*\})\s*$")

Marker = Dict[str, Any]

DETAILS: Dict[str, Dict[str, type]] = {
    "applications": {"name": str, "services": list, "reauthorize": bool},
    "command_roles": {"name": str, "program": str},
    "sudoers": {"name": str},
}


def fields(area: str, owner: str = POLICY, **details: object) -> Marker:
    return {"format": FORMAT, "area": area, "owner": owner, **details}


def line(area: str, owner: str = POLICY, **details: object) -> str:
    return f"# {NAME} {json.dumps(fields(area, owner, **details))}"


def header(area: str, owner: str = POLICY, **details: object) -> str:
    return f"{line(area, owner, **details)}\n# {NOTICE}\n"


def read(path: str, text: str) -> Marker:
    """The first marker, whatever someone has put above it; empty if there is none, or if an edit has damaged it."""
    found = LINE.search(text) if NAME in text else None
    try:
        marker = checked(path, json.loads(found.group(1))) if found else {}
    except (ValueError, RecursionError):
        return {}
    details = DETAILS.get(str(marker.get("area")), {})
    is_whole = all(isinstance(marker.get(key), kind) for key, kind in details.items())
    return marker if is_whole else {}


def checked(path: str, marker: Marker) -> Marker:
    if marker.get("format") != FORMAT:
        raise Refusal(
            f"{path} is in format {marker.get('format')!r}, and this release of {NAME} reads format {FORMAT}."
            " Upgrade the collection."
        )
    return marker


def is_from_policy(marker: Marker, area: str) -> bool:
    return marker.get("area") == area and marker.get("owner") == POLICY
