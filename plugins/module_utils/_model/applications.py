# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Which applications and system modules a person can use, by NethServer's rules.

An application is a named set of commands, defined by a sudoers Cmnd_Alias. A system module is one of NethServer's
built-in admin pages, such as "dns" or "backup". NethServer keeps the scripts of both in the folder API.
"""

import re
from typing import Dict, FrozenSet, Hashable, Iterable, List, NamedTuple, Set

from .._base.cache import cached
from .._catalog import catalog
from .._formats.sudo_pattern import Pattern
from .._host import accounts
from .._host.accounts import Identity
from .._host.view import Host
from .permissions import Permissions
from .representative import Representative
from .sudo.rulebook import Rulebook, exact_pattern, program_key
from .unit_commands import unit_action

API = "/usr/libexec/nethserver/api"
# A script called "update", at any depth in the folder of a system module. The group is the name after "system-".
SYSTEM_SCRIPT = re.compile(API + r"/system-([-\w]+)/(?:[-\w]+/)*update")
# Any script in the folder of an application. The group is the folder's name.
APPLICATION_SCRIPT = re.compile(API + r"/(nethserver-[-\w]+)/[-\w]")
# NethServer takes whoever may run this script for an admin, and shows them the modules below.
ADMIN_SCRIPT = API + "/system-apps/update"
ADMIN_MODULES = (
    "backup",
    "certificate",
    "dhcp",
    "disk-usage",
    "dns",
    "network",
    "services",
    "packages",
    "openssh",
    "storage",
    "subscription",
    "tls-policy",
    "trusted-networks",
    "users",
)
# The system modules whose page has another name than their folder.
PAGE_NAMES = {"certificate": "certificates", "users": "users-groups", "openssh": "ssh", "packages": "software-center"}


class ApplicationCommand(NamedTuple):
    """One command of an application, and the user that it runs as."""

    command: Pattern
    target: Identity


class UsableApplication(NamedTuple):
    """An application that a person can use, in whole or in part."""

    commands: FrozenSet[ApplicationCommand]  # those that the person can run
    via: str  # the file that allows them


class Applications:
    """A host's current or planned applications, with indexes to find the commands that a sudo rule may cover."""

    def __init__(self, host: Host) -> None:
        self.host = host
        self.catalog = catalog.Catalog.for_host(host)
        self._api_folders = host.disk.entries(API)

        self.commands: Dict[str, List[ApplicationCommand]] = {}  # by application. System modules are left out
        for application in self.catalog.applications.values():
            if not application.is_system:
                self.commands[application.name] = self._read_commands(application)

        self._applications_by_command: Dict[ApplicationCommand, List[str]] = {}
        for name, commands in self.commands.items():
            for command in commands:
                self._applications_by_command.setdefault(command, []).append(name)

        # Each command is stored under its program, and under (program, arguments). Rulebook indexes a person's sudo
        # rules by the same keys, so the two can be matched without trying every rule on every command.
        self._commands_by_rule_key: Dict[Hashable, List[ApplicationCommand]] = {}
        self._commands_by_unit: Dict[str, List[ApplicationCommand]] = {}  # by the systemd unit that they act on
        targets = [accounts.user(host, "root")]
        for command in self._applications_by_command:
            self._add_to_indexes(command)
            targets.append(command.target)
        self.targets = list(dict.fromkeys(targets))  # root, and every other user that a command runs as
        self.units = list(self._commands_by_unit)

    def _read_commands(self, application: catalog.Application) -> List[ApplicationCommand]:
        """Return the application's commands as exact patterns, each with the user that it runs as (root by default)."""
        commands = []
        for command in self.catalog.commands(application):
            target = accounts.user(self.host, command.runas or "root")
            commands.append(ApplicationCommand(exact_pattern(command.words), target))
        return commands

    def _add_to_indexes(self, command: ApplicationCommand) -> None:
        """Index a command by its program, by its whole command line, and by the systemd unit that it acts on."""
        pattern = command.command
        program = program_key(self.host, pattern.program)
        self._commands_by_rule_key.setdefault(program, []).append(command)
        self._commands_by_rule_key.setdefault((program, pattern.arguments), []).append(command)
        action = unit_action(pattern)
        if action:
            self._commands_by_unit.setdefault(action.unit, []).append(command)

    def folders_without_alias(self) -> List[str]:
        """Return the API folders of applications that shipped no sudoers file, so that only root can use them."""
        folders = []
        for folder in self._api_folders:
            name = folder.rpartition("/")[2]
            if name.startswith("nethserver-") and name not in self.commands:
                folders.append(folder)
        return folders

    def system_modules(self, person: Permissions) -> List[str]:
        """Return the sorted names of the system modules that NethServer's pages offer to the person."""
        modules = set(self._names_in_allowed_scripts(SYSTEM_SCRIPT, person))
        if self._api_folders and person.usable_permission(exact_pattern([ADMIN_SCRIPT])):
            modules.update(_modules_of_admin(person))
        pages = {PAGE_NAMES.get(module, module) for module in modules}
        # NethServer offers the terminal to any account whose login shell ends in "sh".
        if person.identity.uid is not None and person.identity.shell.endswith("sh"):
            pages.add("terminal")
        return sorted(pages)

    def usable_by(self, person: Permissions) -> Dict[str, UsableApplication]:
        """Return the applications that the person can use now, by name. People with the same rules share the result."""
        polkit = person.authorities.polkit
        if not person.depends_on_rules_alone:
            return self._find_usable(person)
        rights = tuple(user_rules.rights for _sudo, user_rules in person.rules_by_sudo)
        units = tuple(polkit.candidate_units(person.identity, ()))
        return self._find_usable_once(Representative(person, key=(rights, units)))

    @cached
    def _find_usable_once(self, representative: Representative[Permissions]) -> Dict[str, UsableApplication]:
        """Return `_find_usable` for the representative's person, cached for everyone with the same rules."""
        return self._find_usable(representative.person)

    def _find_usable(self, person: Permissions) -> Dict[str, UsableApplication]:
        """Return the applications of which the person can run at least one command, sorted by name.

        Applications may share commands. One that the person has only in part is left out if all of that part also
        belongs to applications that they have in full.
        """
        runnable = self._runnable_commands(person)
        in_complete_applications: Set[ApplicationCommand] = set()
        complete = set()
        for name, files_by_command in runnable.items():
            if len(files_by_command) == len(set(self.commands[name])):
                complete.add(name)
                in_complete_applications.update(files_by_command)

        usable = {}
        # A rule for any script in an application's API folder counts too, even if no known command matches it.
        for name, via in self._names_in_allowed_scripts(APPLICATION_SCRIPT, person).items():
            usable[name] = UsableApplication(frozenset(), via)
        for name, files_by_command in runnable.items():
            if name in complete or not in_complete_applications.issuperset(files_by_command):
                # /etc/sudoers.d sorts after /etc/polkit-1. A sudo rule says more than the polkit rule made from it.
                via = max(files_by_command.values())
                usable[name] = UsableApplication(frozenset(files_by_command), via)
        return dict(sorted(usable.items()))

    def _runnable_commands(self, person: Permissions) -> Dict[str, Dict[ApplicationCommand, str]]:
        """Return, by application, the commands that the person can run now, each with the file that allows it."""
        candidates: Set[ApplicationCommand] = set()
        for _sudo, user_rules in person.rules_by_sudo:
            for target in self.targets:
                candidates.update(self._commands_that_may_match(user_rules.rights.as_user(target)))
        for unit in person.authorities.polkit.candidate_units(person.identity, self.units):
            candidates.update(self._commands_by_unit.get(unit, ()))

        runnable: Dict[str, Dict[ApplicationCommand, str]] = {}
        for candidate in sorted(candidates, key=lambda candidate: candidate.command):
            permission = person.usable_permission(candidate.command, candidate.target)
            if permission is None:
                continue
            for name in self._applications_by_command[candidate]:
                runnable.setdefault(name, {})[candidate] = permission.via
        return runnable

    def _commands_that_may_match(self, rulebook: Rulebook) -> Iterable[ApplicationCommand]:
        """Return the applications' commands that these rules may allow, so that the rest need not be checked."""
        if rulebook.for_many_programs:
            return self._applications_by_command  # a rule for many programs, such as ALL, may match any of them
        commands: List[ApplicationCommand] = []
        for key in [*rulebook.by_command_line, *rulebook.by_program]:
            commands += self._commands_by_rule_key.get(key, ())
        return commands

    def _names_in_allowed_scripts(self, script: "re.Pattern[str]", person: Permissions) -> Dict[str, str]:
        """Match the regular expression `script` against the programs that the person can run as root now.

        Return each name that its first group captures, with the sudoers file that allows the program. The result is
        empty on a host without NethServer's API.
        """
        if not self._api_folders:
            return {}
        files_by_name = {}
        for rule in person.rules_as(person.authorities.root):
            match = script.match(rule.pattern.program)
            if match and not person.terms_of(rule).blocked_by:
                files_by_name[match.group(1)] = rule.rule.via
        return files_by_name


def _modules_of_admin(person: Permissions) -> List[str]:
    """Return the system modules of a person whom NethServer takes for an admin.

    That is all of ADMIN_MODULES, unless a sudo rule denies the person any command. Then it is only the modules whose
    "update" script the person can run.
    """
    has_denial = False
    for _sudo, user_rules in person.rules_by_sudo:
        if any(not rule.allowed for rule in user_rules.rights.rules):
            has_denial = True
    if not has_denial:
        return list(ADMIN_MODULES)
    return [
        module for module in ADMIN_MODULES if person.usable_permission(exact_pattern([f"{API}/system-{module}/update"]))
    ]
