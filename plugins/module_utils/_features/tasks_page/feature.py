# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`tasks_page`: the Cockpit package "Delegated tasks", and the list of applications that it asks sudo about."""

import functools
import json
import os
from typing import List

from ..._base import values
from ..._base.errors import PolicyError
from ..._base.fields import Maybe, Scalar, flag
from ..._base.plan import File, Hook, Plan, Stage, text_file
from ..._base.values import Options
from ..._engine.feature import Feature
from ..._host import overrides
from ..._host.view import Host
from .state import TASKS_PAGE

AREA = "tasks_page"
PAGE_DATA = TASKS_PAGE + "/applications.json"
MANIFEST = TASKS_PAGE + "/manifest.json"


class TasksPageFeature(Feature):
    """Installs or removes the page, and keeps the data of an installed page up to date.

    Cockpit takes a folder for a package once it has a manifest, so the manifest is written last and removed first.
    """

    NAME = "tasks_page"
    FOLLOWS = ("applications", "command_roles")
    FOLDERS = (TASKS_PAGE,)
    TRACE = '"applications": '

    tasks_page = Maybe(
        flag('Whether Cockpit has the page "Delegated tasks", on which people use what was delegated to them.')
    )
    _tasks_page_files = Maybe(
        Scalar[Options](values.mapping, {}, "Internal. The action plugin passes the page's files in it.", "dict")
    )

    def plan(self, host: Host) -> Plan:
        """Install the page if `tasks_page` is true, remove it if false, and only update its data if it is not set."""
        if self.tasks_page is None:
            return _plan_data_update(host)
        # The manifest sorts first, so that Cockpit stops offering the page before its other files are removed.
        existing_paths = sorted(host.visible_files_in(TASKS_PAGE), key=lambda path: path != MANIFEST)
        if self.tasks_page:
            return self._plan_installation(host, existing_paths)
        return Plan(
            files=[File(path) for path in existing_paths],
            assets=existing_paths,  # their content is left out of the diff
            folders=[TASKS_PAGE, os.path.dirname(TASKS_PAGE)],  # removed if they are left empty
        )

    def _plan_installation(self, host: Host, existing_paths: List[str]) -> Plan:
        """Plan all of the page's files, and the removal of any other file in its folder."""
        where = self.layers["tasks_page"][0].where
        sources = self._tasks_page_files
        if not sources:
            raise PolicyError(
                f"{where}: the page's files come from the controller. Call this module as cockpit_fleet.access.policy."
            )
        files = [_page_data_file(host), *_helper_programs(host)]
        # The manifest sorts last, so that Cockpit offers the page only once its other files are there.
        for name in sorted(sources, key=lambda name: name == "manifest.json"):
            files.append(text_file(f"{TASKS_PAGE}/{name}", sources[name]))
        wanted_paths = [file.path for file in files]
        removals = [File(path) for path in existing_paths if path not in wanted_paths]
        return Plan(
            files=[*files, *removals],
            assets=[*wanted_paths, *existing_paths],  # their content is left out of the diff
            hooks=[Hook(Stage.WRITTEN, functools.partial(_check_page_loads, where))],
        )


def _plan_data_update(host: Host) -> Plan:
    """Update applications.json if the page is installed, in a run that does not set tasks_page."""
    files = []
    if host.disk.is_file(MANIFEST):
        files.append(_page_data_file(host))
    return Plan(files=files, assets=[PAGE_DATA])


def _check_page_loads(where: str, host: Host) -> None:
    """Raise PolicyError unless Cockpit's bridge lists the page among its packages."""
    overrides.check_packages(host, where, os.path.basename(TASKS_PAGE))


def _helper_programs(host: Host) -> List[File]:
    """Return the two programs that the page runs as the user."""
    from ..._catalog import task_entries
    from . import editor_program, runner_program

    return [
        task_entries.program_file(host, TASKS_PAGE + "/editor", editor_program.__name__, AREA),
        task_entries.program_file(host, TASKS_PAGE + "/runner", runner_program.__name__, AREA),
    ]


def _page_data_file(host: Host) -> File:
    """Return applications.json, which lists everything that the page may offer."""
    from . import page_data

    return text_file(PAGE_DATA, json.dumps(page_data.build(host), indent=1) + "\n")
