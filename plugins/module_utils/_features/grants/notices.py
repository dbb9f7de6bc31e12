# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Tell the tasks page when someone's grants end, in one file for each group, which only its members can read.

This feature has no key in the policy. Its files follow from the grants, on hosts that have the page.
"""

import json
from typing import Any, Dict, List

from ..._base import paths
from ..._base.plan import File, Plan, text_file
from ..._engine.feature import Feature
from ..._formats import marker
from ..._host.view import Host
from ..tasks_page.state import TASKS_PAGE
from . import state

AREA = "grant_notices"
FOLDER = paths.STATE + "-notices"

Notice = Dict[str, Any]  # what the page's grants.js reads about one grant


class GrantNoticesFeature(Feature):
    """Keeps the notices in line with the stored grants."""

    NAME = "grant_notices"
    FOLLOWS = ("grants", "tasks_page")

    def plan(self, host: Host) -> Plan:
        """Plan each group's file of notices, and remove all other notices. A host without the page gets none."""
        files = []
        if host.file(TASKS_PAGE + "/manifest.json").exists:
            for gid, notices in sorted(_notices_by_gid(host).items()):
                files.append(_notice_file(gid, notices))
        wanted_paths = {file.path for file in files}
        for path in host.visible_files_in(FOLDER):
            if path not in wanted_paths:
                files.append(File(path))
        # `assets` keeps the content out of the diff. `folders` are removed if they are left empty.
        return Plan(files=files, assets=[file.path for file in files], folders=[FOLDER])


def _notice_file(gid: int, notices: List[Notice]) -> File:
    """Return the file that holds a group's notices. Root owns it, and only that group can read it."""
    text = json.dumps(marker.fields(AREA, grants=notices)) + "\n"
    return text_file(f"{FOLDER}/{gid}.json", text, 0o640)._replace(gid=gid)


def _notices_by_gid(host: Host) -> Dict[int, List[Notice]]:
    """Return a notice for each user and group of each grant that has an end, by the id of the group that may read it.

    A user's notice is filed under the primary group, because users could edit a file that they own, and so disturb a
    later run.
    """
    notices: Dict[int, List[Notice]] = {}
    for grant in state.stored(host).values():
        if not grant.until:
            continue
        notice = {
            "applications": grant.applications,
            "login": grant.login,
            "superuser": grant.superuser,
            "until": grant.until,
        }
        for name in grant.users:
            user = host.user(name)
            if user:
                notices.setdefault(user.pw_gid, []).append({**notice, "uid": user.pw_uid})
        for name in grant.groups:
            group = host.group(name)
            if group:
                notices.setdefault(group.gr_gid, []).append(notice)
    return notices
