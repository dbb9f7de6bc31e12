"""cockpit-task itself: it is there for as long as an entry is, and an entry for as long as its rule.

It has no key: it follows from the files that the other areas planned.
"""

from .._base.errors import Refusal
from .._base.paths import TASK_ENTRIES
from .._base.plan import File, Plan
from .._host.machine import Host
from .support.area import Area


class TaskProgramArea(Area):
    FOLLOWS = ("applications", "command_roles")

    def plan(self, host: Host) -> Plan:
        present = host.shown_in(TASK_ENTRIES)
        if not present and not host.is_folder(TASK_ENTRIES):
            return Plan()
        from .._host import tasks
        from .._programs import cockpit_task

        path = cockpit_task.PROGRAM
        live = {one for one, entry in tasks.entries(host).items() if entry["rule"] in host.text(entry["source"])}
        files = [File(one) for one in present if one not in live]
        if live and (tasks.is_ours(host) or not tasks.obstacle(host)):
            files.append(tasks.program_file(host, path, cockpit_task.__name__, tasks.AREA))
            return Plan(files=files, assets=[path], checks=[lambda: _check_runs(host, path)])
        return Plan(files=[*files, *[File(path)] * tasks.is_ours(host)], assets=[path], folders=[TASK_ENTRIES])


def _check_runs(host: Host, path: str) -> None:
    answer = host.run(["env", path, "--help"])
    if not answer.ok:
        raise Refusal(f"{path} does not run: {answer.message}. It needs Python 3.6, and a folder not mounted noexec.")
