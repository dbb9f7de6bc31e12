"""The fields of an application, and what is wrong with them on any host."""

import itertools
from typing import Iterator, List, Optional, Tuple

from ..._access import danger
from ..._base import values
from ..._base.errors import Refusal
from ..._base.fields import ListOf, MapOf, Nested, Record, Scalar, flag, words
from ..._formats import sudoers_writer as writer
from ..._formats.sudoers_writer import Command
from ..._host.machine import Host
from ..._host.sudo import catalog
from ..._host.units import unit_name
from . import editing
from .task_fields import Task, task_name


def application_name(where: str, value: object) -> str:
    cure = "cannot name an application. Use up to 100 letters, digits, '-' and '_'."
    name = values.matching(where, value, r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}", cure)
    alias = catalog.alias_of(name)
    if alias in (catalog.PUBLIC, catalog.ADMINS) or alias.startswith(catalog.SYSTEM_PREFIX):
        raise values.refused(
            where, name, f"would be the alias {alias}, which NethServer reserves. Choose another name."
        )
    return name


def _folder(where: str, value: object) -> str:
    return values.path(where, values.text(where, value).rstrip("/"))


def _runas(where: str, value: object) -> str:
    name = values.user(where, value)
    return "" if name == "root" else name


class Application(Record):
    description = Scalar(values.text, "", "What it is for, as the tasks page shows it.")
    runas = Scalar(_runas, "", "The user as whom C(commands) and C(tasks) run. It is V(root) by default.")
    commands = ListOf(
        Scalar(writer.read_command, Command(())),
        "Each is split like a shell's words, starts with an absolute path, and may run exactly so. A last lone C(*)"
        " allows any further arguments. Any other wildcard is refused.",
    )
    services = words(
        unit_name,
        "systemd units to start, stop, restart and reload, through sudo or with plain C(systemctl) through polkit."
        " Their status and log are allowed too, with C(--no-pager). V(worker@*) is every instance of a template.",
        r",\s",
    )
    tasks = MapOf(task_name, Nested(Task), "By name, commands with parameters, which people run with C(cockpit-task).")
    edit = words(editing.file_path, "Files to edit through C(sudoedit).")
    api_dir = Scalar(
        _folder,
        "",
        "Every executable below this folder, with any arguments. A host that has none skips the application.",
    )
    reauthorize = flag("Whether people give their password to use it.")
    allow_root_equivalent = flag(
        "Accept a command that amounts to root, such as a shell, an editor or a script that others can write."
    )

    @property
    def has_own_rules(self) -> bool:
        return bool(self.commands or self.services or self.tasks or self.edit)

    def faults(self) -> Iterator[Refusal]:
        if self.is_whole and not (self.has_own_rules or self.api_dir):
            yield Refusal(f"{self.where}: allows nothing. Give it commands, tasks, services, edit or api_dir.")
        elif self.is_whole and self.runas and not (self.commands or self.tasks):
            cure = "applies only to commands and tasks, and there are none. The rest runs as root. Remove it."
            yield values.refused(values.origin(self.runas), self.runas, cure)
        if self.allow_root_equivalent or self.api_dir:  # with that, a host may skip it
            return
        starts = [Command(["/usr/bin/systemctl", "start", unit], where=values.origin(unit)) for unit in self.services]
        yield from danger.refusals_by_name([*starts, *self.literal()])
        for task, lines in self.samples():
            yield from itertools.islice(danger.refusals_by_name(lines), 1)
            if (
                self.runas
                and any(one.pattern for one in task.parameters.values())
                and any(map(danger.runs_text, lines))
            ):
                cure = "lets a value be run as code. Call a script, or say allow_root_equivalent: true."
                yield values.refused(task.where, " ".join(task.command), cure)

    def literal(self) -> List[Command]:
        return [*(one._replace(runas=self.runas) for one in self.commands), *map(editing.command_of, self.edit)]

    def samples(self, host: Optional[Host] = None) -> Iterator[Tuple[Task, List[Command]]]:
        """For each task, command lines that stand for all that it allows."""
        for task in (task for task in self.tasks.values() if task.is_whole and not any(task.faults())):
            from ..._access import samples

            yield (
                task,
                [one._replace(where=task.where, runas=self.runas) for one in samples.of_task(task.defined(), host)],
            )
