# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The options of an application, and the errors in them that need no host."""

from typing import Iterator, List, Optional, Sequence, Tuple

from ..._base import limits, values
from ..._base.errors import PolicyError
from ..._base.fields import ListOf, MapOf, Nested, Record, Scalar, flag, words
from ..._catalog import catalog, sudoedit
from ..._catalog.units import parse_unit_name
from ..._formats import sudoers_writer
from ..._formats.sudoers_writer import Command
from ..._host.view import Host
from ..._model import root_equivalent
from .task_options import TaskOptions, parse_task_name


def parse_application_name(where: str, value: object) -> str:
    """Return an application's name. Raise PolicyError if it is malformed, or if NethServer reserves its alias."""
    problem = "cannot name an application. Use up to 100 letters, digits, '-' and '_'."
    name = values.matching(where, value, r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}", problem)
    alias = catalog.alias_for_name(name)
    if alias in (catalog.PUBLIC, catalog.ADMINS) or alias.startswith(catalog.SYSTEM_PREFIX):
        problem = f"would be the alias {alias}, which NethServer reserves. Choose another name."
        raise values.invalid(where, name, problem)
    return name


def _parse_folder(where: str, value: object) -> str:
    """Return an absolute path, without any final slash."""
    return values.path(where, values.text(where, value).rstrip("/"))


def _parse_runas(where: str, value: object) -> str:
    """Return a user's name, or "" for root, which is the default."""
    name = values.user(where, value)
    if name == "root":
        return ""
    return name


class ApplicationOptions(Record):
    """What one application allows."""

    description = Scalar(values.text, "", "What it is for, as the tasks page shows it.")
    runas = Scalar(_parse_runas, "", "The user as whom C(commands) and C(tasks) run. It is V(root) by default.")
    commands = ListOf(
        Scalar(sudoers_writer.parse_command, Command(())),
        "Each is split like a shell's words, starts with an absolute path, and may run exactly so. A last lone C(*)"
        " allows any further arguments. Any other wildcard is refused.",
    )
    services = words(
        parse_unit_name,
        "systemd units to start, stop, restart and reload, through sudo or with plain C(systemctl) through polkit."
        " Their status and log are allowed too, with C(--no-pager). V(worker@*) is every instance of a template.",
        r",\s",
        most=limits.SERVICES,
        hint="Split the application into several.",
    )
    tasks = MapOf(
        parse_task_name,
        Nested(TaskOptions),
        "By name, commands with parameters, which people run with C(cockpit-task).",
    )
    edit = words(sudoedit.parse_path, "Files to edit through C(sudoedit).")
    api_dir = Scalar(
        _parse_folder,
        "",
        "Every executable below this folder, with any arguments. A host that has none skips the application.",
    )
    reauthorize = flag("Whether people give their password to use it.")
    allow_root_equivalent = flag(
        "Accept a command that amounts to root, such as a shell, an editor or a script that others can write."
    )

    @property
    def has_own_rules(self) -> bool:
        """Whether the application allows anything besides the scripts in its api_dir."""
        return bool(self.commands or self.services or self.tasks or self.edit)

    def validate(self) -> Iterator[PolicyError]:
        """Yield an error if the application allows nothing, has a `runas` with no effect, or amounts to root."""
        # `is_valid` says that every option could be parsed. If one could not, it would only seem to be missing.
        if self.is_valid and not self.has_own_rules and not self.api_dir:
            yield PolicyError(f"{self.where}: allows nothing. Give it commands, tasks, services, edit or api_dir.")
        elif self.is_valid and self.runas and not self.commands and not self.tasks:
            problem = "applies only to commands and tasks, and there are none. The rest runs as root. Remove it."
            yield values.invalid(values.origin(self.runas), self.runas, problem)
        # A host with no scripts in api_dir skips the whole application, so such an application is checked on the host.
        if not self.allow_root_equivalent and not self.api_dir:
            yield from self._root_equivalence_errors()

    def _root_equivalence_errors(self) -> Iterator[PolicyError]:
        """Yield an error for each service, command, file and task that would amount to root on any host."""
        commands = []
        for unit in self.services:
            commands.append(Command(["/usr/bin/systemctl", "start", unit], where=values.origin(unit)))
        commands += self.plain_commands()
        yield from root_equivalent.errors_from_words(commands)

        for task, sample_commands in self.task_samples():
            for error in root_equivalent.errors_from_words(sample_commands):
                yield error
                break  # one error for each task is enough
            # The check above passes over what runs as another user.
            if self.runas and _runs_value_as_code(task, sample_commands):
                problem = "lets a value be run as code. Call a script, or set allow_root_equivalent: true."
                yield values.invalid(task.where, " ".join(task.command), problem)

    def plain_commands(self) -> List[Command]:
        """Return `commands`, each with the `runas` user, and a sudoedit command for each file in `edit`."""
        commands = [command._replace(runas=self.runas) for command in self.commands]
        for path in self.edit:
            commands.append(sudoedit.edit_command(path))
        return commands

    def task_samples(self, host: Optional[Host] = None) -> Iterator[Tuple[TaskOptions, List[Command]]]:
        """Yield each valid task with sample command lines, which stand for all that the task allows.

        With no `host`, the samples come from the task's options alone.
        """
        for task in self.tasks.values():
            if not task.is_valid or any(task.validate()):
                continue
            from ..._model import samples  # only a policy with tasks pays for this import

            commands = samples.for_task(task.as_entry(), host)
            yield task, [command._replace(where=task.where, runas=self.runas) for command in commands]


def _runs_value_as_code(task: TaskOptions, sample_commands: Sequence[Command]) -> bool:
    """Return True if a parameter takes text by pattern, and the command may run text as code, as `sh -c` does."""
    if not any(parameter.pattern for parameter in task.parameters.values()):
        return False
    return any(root_equivalent.runs_argument_as_code(command) for command in sample_commands)
