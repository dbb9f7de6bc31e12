# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Check the expectations of `expect` against the access model."""

from typing import List, Optional

from ..._base import labels, values
from ..._base.errors import PolicyError
from ..._base.paths import TASK_ENTRIES
from ..._catalog import catalog, sudoedit, task_entries
from ..._formats.sudoers_writer import Command
from ..._host import accounts, names
from ..._host.accounts import Identity
from ..._host.sudo import program
from ..._model import root_uncertainties
from ..._model.access import Access
from ..._model.permissions import Permission, RuleInForce
from ..._model.person import Person
from ..._model.sudo.rulebook import exact_pattern
from ..._model.unit_commands import unit_action
from ..._programs import cockpit_task
from ..applications import state as application_state
from . import subjects
from .options import Expectation

MAX_ROOT_UNCERTAINTIES = 3


class Examination:
    """Collects the expectations that do not hold on one host, and what makes the others uncertain."""

    def __init__(self, access: Access) -> None:
        self.access = access
        self.host = access.host
        self.skipped_aliases = application_state.skipped_aliases(self.host)
        self.failures: List[str] = []
        self.uncertainties: List[str] = []

    def check(self, expectation: Expectation) -> None:
        """Check one expectation, and add what it shows to `failures` and `uncertainties`."""
        user = expectation.user
        person = self.access.person(user)
        if person.identity.uid is None:
            hint = f"is not an account on this host, so nothing can be checked. {names.hint_for_unknown(self.host)}"
            self.failures.append(str(values.invalid(values.origin(user), user, hint)))
            return

        failures = []
        if expectation.can or expectation.cannot or expectation.root is not None:
            failures += person.uncertainties  # these checks need all of the person's sudo rules
        failures += self._check_commands(person, expectation)
        if expectation.cannot and not failures and person.has_root:
            self.uncertainties.append(
                f"{user} has a way to root, by {person.root_paths[0].via}, and so can do anything."
            )
        if expectation.root is not None:
            failures += self._check_root(person, expected=expectation.root)
        if expectation.login is not None:
            failures += self._check_login(person, expected=expectation.login)

        for failure in failures:
            self.failures.append(f"{failure.rstrip('.')} ({expectation.where}).")
        if expectation.cannot or expectation.root is False:
            self.uncertainties += self.access.polkit.uncertainties

    def conclude(self) -> List[str]:
        """Raise PolicyError with all the failures. If there are none, return the uncertainties as warnings."""
        if self.failures:
            lines = "\n".join(f"expect: {failure}" for failure in self.failures)
            raise PolicyError(f"{lines} Correct the policy, the group's members or the expectation.")
        return [labels.UNCERTAIN_EXPECTATION + uncertainty for uncertainty in self.uncertainties]

    def _check_commands(self, person: Person, expectation: Expectation) -> List[str]:
        """Return the failures of `can` and `cannot`. An application that the policy skips on this host is left out."""
        failures = []
        for subject in expectation.can:
            if catalog.alias_for_name(subject) not in self.skipped_aliases:
                reason = self._why_subject_is_refused(person, subject)
                if reason:
                    failures.append(f"{expectation.user} should be able to use {subject!r}, but {reason}")
        for subject in expectation.cannot:
            if catalog.alias_for_name(subject) not in self.skipped_aliases:
                reason = self._why_subject_is_allowed(person, subject)
                if reason:
                    failures.append(f"{expectation.user} should not be able to use {subject!r}, but {reason}")
        return failures

    # `can`

    def _why_subject_is_refused(self, person: Person, subject: str) -> str:
        """Return why the person cannot run one of a subject's commands, or empty text if they can run them all.

        A subject is one item of `can` or `cannot`: an application, a command, `sudoedit FILE` or a call of a task.
        """
        commands = subjects.commands_for(self.host, subject)
        if not commands:
            return "the task refuses these values"
        # polkit may allow a plain command. An application must work through sudo, which logs and the tasks page need.
        is_plain_command = subject.startswith("/")
        for command in commands:
            reason = self._why_command_is_refused(person, command, polkit_counts=is_plain_command)
            if reason:
                return reason
        return ""

    def _why_command_is_refused(self, person: Person, command: Command, *, polkit_counts: bool) -> str:
        """Return why the person cannot run a command through the host's main sudo, or empty text if they can.

        With `polkit_counts`, a command that controls a systemd unit may be allowed by polkit instead.
        """
        program.installed(self.host)  # raises PolicyError if the host has no sudo
        sudo = self.access.default_sudo
        pattern = exact_pattern(command.words)
        target = self._target_user(command)
        permission = person.checked_permission(sudo, command.words, target)
        verb_and_unit = unit_action(pattern)
        if verb_and_unit and polkit_counts and (permission is None or permission.blocked_by):
            permission = person.unit_permission(*verb_and_unit) or permission

        description = task_entries.describe_command(self.host, command)
        obstacle = self._why_nobody_can_run(command, target)
        if obstacle:
            return f"sudo refuses {description}, {obstacle}"
        if permission is None:
            return f"sudo refuses {description}"
        if permission.blocked_by:
            return f"sudo refuses {description}: {permission.blocked_by}"

        has_noexec = False
        if permission.rule:
            has_noexec = person.is_on("noexec", RuleInForce(pattern, permission.rule, permission.rule, sudo, target))
        if self._is_script(command) and has_noexec:
            return f"{description} is a script, and noexec keeps it from starting any program"
        return ""

    def _why_nobody_can_run(self, command: Command, target: Identity) -> str:
        """Return why a command would fail whatever the rules say, as the end of a sentence, or else empty text."""
        path = command.words[0]
        if path == "sudoedit":
            obstacle = sudoedit.why_not_editable(self.host, command.words[-1])
            if obstacle:
                return f"as {obstacle}"
        else:
            task_entry = task_entries.entries(self.host).get(path)
            if task_entry:
                path = task_entry["command"][0]
            if not self.host.disk.is_program(path):
                return "whose program is not installed"
        if target.uid is None:
            return "whose user does not exist"
        return ""

    def _is_script(self, command: Command) -> bool:
        """Return True if the command's program is a script. The file that defines a task always is."""
        path = command.words[0]
        if task_entries.entries(self.host).get(path):
            return True
        return path != "sudoedit" and self.host.disk.head(path).startswith(b"#!")

    # `cannot`

    def _why_subject_is_allowed(self, person: Person, subject: str) -> str:
        """Return what lets the person run one of a subject's commands, or empty text if they can run none.

        A subject is one item of `cannot`: an application, a command, `sudoedit FILE` or a call of a task.
        """
        commands = subjects.commands_for(self.host, subject)
        if subject.startswith("/"):
            commands += self._installed_elsewhere(commands[0])
        for command in commands:
            permission = self._find_usable_permission(person, command)
            if permission:
                allowed_by = _name_of_allowing_program(permission, command)
                return f"{allowed_by} allows {task_entries.describe_command(self.host, command)}, by {permission.via}"
        return ""

    def _installed_elsewhere(self, command: Command) -> List[Command]:
        """If a command's program is not at its path, return the command with the path at which the host has it.

        Nobody can run a program that is not there, so `cannot` would hold although the person can do what was meant.
        If the host does not have the program at all, add an uncertainty.
        """
        path, *arguments = command.words
        if path == "sudoedit" or self.host.disk.is_program(path):
            return []
        installed_path = self.host.disk.which(path.rpartition("/")[2])
        if not installed_path:
            self.uncertainties.append(f"{path} is not installed on this host. Check the path.")
            return []
        return [Command([installed_path, *arguments])]

    def _find_usable_permission(self, person: Person, command: Command) -> Optional[Permission]:
        """Return the first permission, from any installed sudo or polkit, by which the person can run a command.

        Return None if there is none, or if each is blocked, for example by an expired account.
        """
        candidates = [_permission_for_each_unit(person, command)]
        for sudo in self.access.sudos:
            candidates.append(person.checked_permission(sudo, command.words, self._target_user(command)))
        verb_and_unit = unit_action(exact_pattern(command.words))
        if verb_and_unit:
            candidates.append(person.unit_permission(*verb_and_unit))
        # A polkit administrator may control any unit, and may run any command through pkexec.
        if verb_and_unit or self.host.disk.which("pkexec"):
            candidates.append(person.admin_permission())

        for permission in candidates:
            if permission and not permission.blocked_by:
                return permission
        return None

    def _target_user(self, command: Command) -> Identity:
        """Return the user that a command runs as."""
        return accounts.user(self.host, command.runas or "root")

    # `root` and `login`

    def _check_root(self, person: Person, *, expected: bool) -> List[str]:
        """Return a failure if the person has root and should not, or lacks it and should have it.

        If they rightly lack root, add a few of the reasons why that is not certain to `uncertainties`.
        """
        paths = sorted(person.root_paths, key=lambda path: bool(path.blocked_by))  # those that work come first
        if expected:
            if person.has_root:
                return []
            reason = paths[0].blocked_by if paths else "nothing gives it"
            return [f"{person.name} should have root, but {reason}"]
        if person.has_root:
            return [f"{person.name} should not have root, but has: {paths[0].detail}, by {paths[0].via}"]
        self.uncertainties += list(root_uncertainties.uncertainties(person))[:MAX_ROOT_UNCERTAINTIES]
        return []

    def _check_login(self, person: Person, *, expected: bool) -> List[str]:
        """Return a failure if it is unknown whether the person can log in to Cockpit, or if it is not as expected."""
        login = person.login
        self.uncertainties += login.uncertainties
        if login.is_possible is None:
            return [f"it is unknown whether {person.name} can log in: {login.refusal}"]
        if expected:
            if login.is_possible:
                return []
            return [f"{person.name} should be able to log in, but {login.refusal}"]
        if login.is_possible:
            return [f"{person.name} should not be able to log in, but can by {' and '.join(login.methods)}"]
        if self.access.logins.can_use_connect_to(person.identity):
            self.uncertainties.append(
                f'{person.name} still gets a session through sshd, under "Connect to". Set LoginTo: false.'
            )
        return []


def _permission_for_each_unit(person: Person, command: Command) -> Optional[Permission]:
    """For a command such as `systemctl restart a b`, return polkit's permission for the first unit.

    Return None unless polkit has a permission for every one of the units.
    """
    program_and_verb = command.words[:2]
    permissions: List[Optional[Permission]] = []
    for unit in command.words[2:]:
        verb_and_unit = unit_action(exact_pattern([*program_and_verb, unit]))
        if verb_and_unit:
            permissions.append(person.unit_permission(*verb_and_unit))
        else:
            permissions.append(None)
    if permissions and all(permissions):
        return permissions[0]
    return None


def _name_of_allowing_program(permission: Permission, command: Command) -> str:
    """Return which program lets a command run: polkit, sudo, or cockpit-task if a task runs it for the person."""
    if not permission.rule:
        return "polkit"
    if permission.rule.command.startswith(TASK_ENTRIES) and not command.words[0].startswith(TASK_ENTRIES):
        return cockpit_task.NAME
    return "sudo"
