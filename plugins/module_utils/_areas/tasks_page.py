"""`tasks_page`: the Cockpit package "Delegated tasks", and the list of applications that it asks sudo about."""

import json
from typing import Any, Dict

from .._base import values
from .._base.errors import Refusal
from .._base.fields import Maybe, Scalar, flag
from .._base.plan import File, Plan, text_file
from .._base.values import Options
from .._formats import marker
from .._host import overrides
from .._host.cockpit import TASKS_PAGE as FOLDER
from .._host.machine import Host
from .._host.sudo import catalog, program
from .support.area import Area
from .support.services import service_commands

AREA = "tasks_page"
APPLICATIONS = FOLDER + "/applications.json"
MANIFEST = FOLDER + "/manifest.json"


class TasksPageArea(Area):
    FOLLOWS = ("applications",)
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
        present = sorted(
            (path for path in host.files_in(FOLDER) if "/." not in path), key=lambda path: path != MANIFEST
        )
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
        files = [_applications(host), *(text_file(f"{FOLDER}/{name}", sources[name]) for name in names)]
        wanted = [file.path for file in files]
        return Plan(
            files=[*files, *(File(path) for path in present if path not in wanted)],
            assets=[*wanted, *present],
            checks=[lambda: overrides.check_packages(host, where, FOLDER.rpartition("/")[2])],
        )


def _applications(host: Host) -> File:
    known = catalog.Catalog.of(host)
    listed = [_described(host, known, route) for route in known.routes.values()]
    data = {"format": marker.FORMAT, "sudo": program.installed(host).path, "applications": listed}
    return text_file(APPLICATIONS, json.dumps(data, indent=1) + "\n")


def _described(host: Host, known: catalog.Catalog, route: catalog.Route) -> Dict[str, Any]:
    actions = {unit: service_commands(host, unit) for unit in route.services}
    covered = {tuple(way.words) for ways_of in actions.values() for ways in ways_of.values() for way in ways}
    runnable = (command for command in known.commands(route) if catalog.is_literal(command))
    return {
        "name": route.name,
        "reauthorize": route.reauthorize,
        "services": [
            {"unit": unit, "actions": {action: ways[0].words for action, ways in ways_of.items()}}
            for unit, ways_of in actions.items()
        ],
        "commands": [
            {"argv": command.words, "arguments": command.open_ended}
            for command in runnable
            if tuple(command.words) not in covered
        ],
    }
