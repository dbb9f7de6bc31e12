# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The users that a host has locked.

The policy's locks and the user_lock module's are stored in separate files, so that neither lifts the other's.
"""

import json
from typing import List, Sequence

from ..._base import paths, values
from ..._base.errors import PolicyError
from ..._base.plan import File, text_file
from ..._formats import marker
from ..._host import names
from ..._host.view import Host

AREA = "locked_users"
FOLDER = paths.STATE + "/locks"
OWNERS = (marker.POLICY, marker.MODULE)


def locked_by(host: Host, owner: str) -> List[str]:
    """Return the names that one owner, the policy or the module, has locked."""
    path = _record_path(owner)
    try:
        if not host.file(path).exists:
            return []
        record = marker.require_current_format(path, json.loads(host.text(path)))
        return list(record["users"])
    except (ValueError, KeyError, TypeError, AttributeError):
        raise PolicyError(f"{path} is damaged. Delete it, and lock those users again.") from None


def locked_users(host: Host) -> List[names.ResolvedName]:
    """Return each locked user once, whoever locked them and under whichever spelling."""
    stored_names = []
    for owner in OWNERS:
        stored_names += locked_by(host, owner)
    resolved = [names.resolve(host, name, is_group=False) for name in values.unique(stored_names)]
    return list(dict.fromkeys(resolved))


def record_file(owner: str, user_names: Sequence[str]) -> File:
    """Return the file that stores these names as all of one owner's locks. With no names, the file is absent."""
    text = None
    if user_names:
        record = marker.fields(AREA, owner, users=sorted(set(user_names)))
        text = json.dumps(record, indent=1) + "\n"
    return text_file(_record_path(owner), text, 0o600)


def _record_path(owner: str) -> str:
    return f"{FOLDER}/{owner}.json"
