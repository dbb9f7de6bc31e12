"""`tasks_page`: the Cockpit package "Delegated tasks", and the list of applications that it asks sudo about."""

import json
from typing import List

from .._base import values
from .._base.errors import Refusal
from .._base.fields import Maybe, Scalar, flag
from .._base.plan import File, Plan, text_file
from .._base.values import Options
from .._host import overrides
from .._host.cockpit import TASKS_PAGE as FOLDER
from .._host.machine import Host
from .support.area import Area

AREA = "tasks_page"
APPLICATIONS = FOLDER + "/applications.json"
MANIFEST = FOLDER + "/manifest.json"


class TasksPageArea(Area):
    FOLLOWS = ("applications", "command_roles")
    FOLDERS = (FOLDER,)
    TRACE = '"applications": '

    tasks_page = Maybe(
        flag('Whether Cockpit has the page "Delegated tasks", on which people use what was delegated to them.')
    )
    _tasks_page_files = Maybe(
        Scalar[Options](values.mapping, {}, "Internal. The action plugin passes the page's files in it.", "dict")
    )

    def plan(self, host: Host) -> Plan:
        if self.tasks_page is None:  # a page that is installed follows the applications
            return Plan(files=[_applications(host)] if host.is_file(MANIFEST) else [], assets=[APPLICATIONS])
        present = sorted(host.shown_in(FOLDER), key=lambda path: path != MANIFEST)
        if not self.tasks_page:
            return Plan(
                files=[File(path) for path in present], assets=present, folders=[FOLDER, FOLDER.rpartition("/")[0]]
            )
        where, sources = self.layers[AREA][0].where, self._tasks_page_files
        if not sources:
            raise Refusal(
                f"{where}: the page's files come from the controller. Call this module as cockpit_fleet.access.policy."
            )
        # The manifest makes it a package, so that comes last and goes first.
        names = sorted(sources, key=lambda name: name == "manifest.json")
        files = [
            _applications(host),
            *_helpers(host),
            *(text_file(f"{FOLDER}/{name}", sources[name]) for name in names),
        ]
        wanted = [file.path for file in files]
        return Plan(
            files=[*files, *(File(path) for path in present if path not in wanted)],
            assets=[*wanted, *present],
            checks=[lambda: overrides.check_packages(host, where, FOLDER.rpartition("/")[2])],
        )


def _helpers(host: Host) -> List[File]:
    from .._host import tasks
    from .._programs import page_editor, page_runner

    helpers = {"editor": page_editor.__name__, "runner": page_runner.__name__}
    return [tasks.program_file(host, f"{FOLDER}/{name}", module, AREA) for name, module in helpers.items()]


def _applications(host: Host) -> File:
    from .support import offers

    return text_file(APPLICATIONS, json.dumps(offers.of(host), indent=1) + "\n")
