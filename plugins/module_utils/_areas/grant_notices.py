"""Tells the tasks page when someone's grants end: one file for each group, which only its members can read.

It has no key: it follows from the grants, where the page is installed.
"""

import json
from typing import Any, Dict, List

from .._base.paths import NOTICES
from .._base.plan import File, Plan, text_file
from .._formats import marker
from .._host import grants
from .._host.cockpit import TASKS_PAGE
from .._host.machine import Host
from .support.area import Area

AREA = "grant_notices"


class GrantNoticesArea(Area):
    FOLLOWS = ("grants", "tasks_page")

    def plan(self, host: Host) -> Plan:
        notices = _by_group(host) if host.file(TASKS_PAGE + "/manifest.json").exists else {}
        files = [
            text_file(f"{NOTICES}/{gid}.json", json.dumps(marker.fields(AREA, grants=listed)) + "\n", 0o640)._replace(
                gid=gid
            )
            for gid, listed in sorted(notices.items())
        ]
        kept = {file.path for file in files}
        files += [File(path) for path in host.shown_in(NOTICES) if path not in kept]
        return Plan(files=files, assets=[file.path for file in files], folders=[NOTICES])


def _by_group(host: Host) -> Dict[int, List[Dict[str, Any]]]:
    """A user's go by their primary group. A file of their own they could change, and so upset a later run."""
    notices: Dict[int, List[Dict[str, Any]]] = {}
    for grant in (grant for grant in grants.stored(host).values() if grant.until):
        told = {key: getattr(grant, key) for key in ("applications", "login", "superuser", "until")}
        for user in filter(None, map(host.user, grant.users)):
            notices.setdefault(user.pw_gid, []).append({**told, "uid": user.pw_uid})
        for group in filter(None, map(host.group, grant.groups)):
            notices.setdefault(group.gr_gid, []).append(told)
    return notices
