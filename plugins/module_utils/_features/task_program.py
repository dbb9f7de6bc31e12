# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Installs cockpit-task while any of its entries exists, and removes each entry whose sudoers rule is gone.

This feature has no key. It follows from the files that the other features planned.
"""

from typing import Set

from .._base.errors import PolicyError
from .._base.paths import TASK_ENTRIES
from .._base.plan import File, Hook, Plan, Stage
from .._engine.feature import Feature
from .._host.view import Host


class TaskProgramFeature(Feature):
    """Keeps the program and its folder of entries in step with the sudoers rules."""

    NAME = "task_program"
    FOLLOWS = ("applications", "command_roles")

    def plan(self, host: Host) -> Plan:
        """Remove the task entries (one executable file for each task) that no sudoers rule allows any more.

        Install or update cockpit-task while an entry remains, and otherwise remove our copy. A first install is left
        out if it would be unsafe or would replace someone else's program.
        """
        entry_paths = host.visible_files_in(TASK_ENTRIES)
        if not entry_paths and not host.disk.is_folder(TASK_ENTRIES):
            return Plan()
        from .._catalog import task_entries
        from .._programs import cockpit_task

        program_path = cockpit_task.PROGRAM
        paths_in_use = _entries_in_use(host)
        files = [File(path) for path in entry_paths if path not in paths_in_use]
        if paths_in_use and (task_entries.program_is_ours(host) or not task_entries.why_not_installable(host)):
            files.append(task_entries.program_file(host, program_path, cockpit_task.__name__, task_entries.AREA))
            return Plan(files=files, assets=[program_path], hooks=[Hook(Stage.WRITTEN, _check_program_runs)])
        if task_entries.program_is_ours(host):
            files.append(File(program_path))
        return Plan(files=files, assets=[program_path], folders=[TASK_ENTRIES])


def _entries_in_use(host: Host) -> Set[str]:
    """Return the paths of the task entries whose command is still in the sudoers drop-in that they were written for."""
    from .._catalog import task_entries

    paths = set()
    for path, entry in task_entries.entries(host).items():
        if entry["rule"] in host.text(entry["source"]):
            paths.add(path)
    return paths


def _check_program_runs(host: Host) -> None:
    """Raise PolicyError if the installed cockpit-task cannot even print its help."""
    from .._programs import cockpit_task

    output = host.run(["env", cockpit_task.PROGRAM, "--help"])
    if not output.ok:
        raise PolicyError(
            f"{cockpit_task.PROGRAM} does not run: {output.message}."
            " It needs Python 3.6, and a folder not mounted noexec."
        )
