# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read the JSON files in which the collection stores what it has done on a host."""

import json
from typing import Any, Dict, Optional

from .._base.errors import PolicyError
from .._formats import marker
from .view import Host


def read(host: Host, path: str, newest_format: int) -> Optional[Dict[str, Any]]:
    """Return the JSON object in one of our files, or None if the file is missing or damaged.

    A file in a format after `newest_format` is refused with PolicyError. A run that takes access away counts it as
    damaged instead, so that it holds nothing up.
    """
    try:
        record = json.loads(host.text(path))
    except (PolicyError, OSError, ValueError, RecursionError):
        return None
    if not isinstance(record, dict) or not isinstance(record.get("format"), int):
        return None
    if record["format"] <= newest_format:
        return record
    if host.limits.is_hurried:
        return None
    raise PolicyError(
        f"{path} is in format {record['format']}, and this release of {marker.NAME} reads up to format {newest_format}."
        " Upgrade the collection."
    )
