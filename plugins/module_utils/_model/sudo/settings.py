# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Work out which of sudo's Defaults apply to one person, one target user and one command.

A Defaults line can be bound to hosts, users, target users or commands. The "general" settings of a person are those
that depend on neither the target nor the command.
"""

import fnmatch
import re
from typing import Dict, List, NamedTuple, Optional, Sequence, Tuple

from ..._base.cache import cached
from ..._formats import sudoers_reader
from ..._formats.sudo_listing import Rule
from ..._formats.sudo_pattern import Pattern
from ..._formats.sudoers_reader import OTHER_PASSWORD_SETTINGS, Setting, Statement
from ..._host.accounts import Identity
from .files import SudoersFiles
from .rulebook import Rulebook

# The settings that decide whether a rule can be used, or whether it amounts to root. All others are ignored.
WATCHED = (
    "authenticate",
    "env_keep",
    "exempt_group",
    "noexec",
    "pam_acct_mgmt",
    "pam_service",
    "requiretty",
    "root_sudo",
    "runas_default",
    "secure_path",
    "setenv",
    *OTHER_PASSWORD_SETTINGS,
)
ON_BY_DEFAULT = ("authenticate", "root_sudo")
TARGET_OR_COMMAND = ("Runas", "Cmnd")
# Whoever sets one of these environment variables can make a program load their own code.
CODE_VARIABLES = ("BASH_ENV", "LD_LIBRARY_PATH", "LD_PRELOAD", "PERL5LIB", "PERL5OPT", "PYTHONPATH", "RUBYOPT")
# A command in sudoers that may cover /bin/sh: ALL, any path to sh, a folder, or a path that ends in a wildcard.
MAY_COVER_SHELL = re.compile(r"^ALL$|/sh$|[*/]$")


class Occurrence(NamedTuple):
    """One setting in one Defaults line."""

    path: str
    statement: Statement
    setting: Setting


class SudoSettings:
    """The watched settings of a sudoers tree."""

    def __init__(self, files: SudoersFiles) -> None:
        self.files = files
        self._occurrences: Dict[str, List[Occurrence]] = {name: [] for name in WATCHED}
        for path, statement in files.defaults:
            for setting in sudoers_reader.parse_settings(statement.name):
                if setting.name in WATCHED:
                    self._occurrences[setting.name].append(Occurrence(path, statement, setting))

        # Every application adds a line for its commands, and those must not be searched again for each person.
        self._general_occurrences: List[Occurrence] = []
        for occurrences in self._occurrences.values():
            for occurrence in occurrences:
                if occurrence.statement.binding not in TARGET_OR_COMMAND:
                    self._general_occurrences.append(occurrence)

        # The env_keep settings that pass a code variable only for some targets or commands.
        self._bound_code_settings: List[Occurrence] = []
        for occurrence in self._occurrences["env_keep"]:
            if occurrence.statement.binding in TARGET_OR_COMMAND and _code_variables_kept_by(occurrence.setting):
                self._bound_code_settings.append(occurrence)

    def general_for(self, identity: Identity, assume_match: bool = False) -> List[Setting]:
        """Return the settings that apply to a person whatever the target and the command are.

        `assume_match` adds the settings that may apply through a netgroup or the like, which only sudo can look up.
        """
        settings = []
        for _path, statement, setting in self._general_occurrences:
            if self._is_general_for(statement, identity, assume_match=assume_match):
                settings.append(setting)
        return settings

    def bound_to_targets_or_commands(self) -> List[Tuple[Sequence[str], Setting]]:
        """Return (targets or commands, setting) for each setting of a `Defaults>target` or `Defaults!command` line.

        requiretty is left out, because every application turns it off and it keeps nobody from anything.
        """
        settings: List[Tuple[Sequence[str], Setting]] = []
        for name, occurrences in self._occurrences.items():
            if name == "requiretty":
                continue
            for _path, statement, setting in occurrences:
                if statement.binding in TARGET_OR_COMMAND:
                    settings.append((self._bound_names(statement), setting))
        return settings

    def is_on(self, name: str, general: Sequence[Setting], target: Identity, command: Pattern) -> bool:
        """Return True if a flag such as noexec is on when a person runs the command as the target user.

        `general` holds the person's settings for any target and command. A setting for the command overrides one for
        the target, which overrides a general one.
        """
        is_on = name in ON_BY_DEFAULT
        if not self._occurrences[name] and not general:
            return is_on
        for_command = self._command_rulebook(name).deciding_rule(command)
        if for_command:
            return for_command.allowed
        for setting in general:
            if setting.name == name:
                is_on = setting.is_on
        for _path, statement, setting in self._occurrences[name]:
            if statement.binding == "Runas" and self.files.includes(self._bound_names(statement), target):
                is_on = setting.is_on
        return is_on

    def may_keep_code_variables(self, general: Sequence[Setting]) -> bool:
        """Return True if env_keep passes LD_PRELOAD or the like, in these settings or for any target or command."""
        if self._bound_code_settings:
            return True
        return any(_code_variables_kept_by(setting) for setting in general)

    def kept_code_variables(self, general: Sequence[Setting], target: Identity, command: Pattern) -> List[str]:
        """Return the variables that load code and that env_keep passes to this command, run as this target.

        `general` holds the person's settings for any target and command. A later removal from env_keep is ignored.
        """
        variables = []
        for setting in general:
            variables.extend(_code_variables_kept_by(setting))
        for _path, statement, setting in self._bound_code_settings:
            if self._is_bound_to(statement, target, command):
                variables.extend(_code_variables_kept_by(setting))
        return variables

    def mentions(self, *names: str) -> bool:
        """Return True if any Defaults line mentions one of these settings, to turn it on or off."""
        return any(self._occurrences[name] for name in names)

    def file_that_turns_on(self, name: str) -> Optional[str]:
        """Return the last file that turns a setting on for anyone, or None if no file does."""
        for path, _statement, setting in reversed(self._occurrences[name]):
            if setting.is_on:
                return path
        return None

    def statements_affecting_shell(self, identity: Identity) -> List[Tuple[str, Statement]]:
        """Return (file, statement) for each Defaults line with a watched setting that may affect the person's shell."""
        statements = []
        for occurrences in self._occurrences.values():
            for path, statement, _setting in occurrences:
                if self._may_affect_shell(statement, identity):
                    statements.append((path, statement))
        return statements

    def _may_affect_shell(self, statement: Statement, identity: Identity) -> bool:
        """Return True if a Defaults line may apply when the person runs /bin/sh. Any line for target users counts."""
        if statement.binding == "Runas" or self._is_general_for(statement, identity, assume_match=True):
            return True
        return any(MAY_COVER_SHELL.search(name) for name in self.files.expand_aliases("Cmnd", statement.names))

    def _bound_names(self, statement: Statement) -> List[str]:
        """Return the users, targets or commands that a Defaults line is bound to, with aliases expanded."""
        return self.files.expand_aliases(statement.binding, statement.names)

    def _is_general_for(self, statement: Statement, identity: Identity, *, assume_match: bool) -> bool:
        """Return True if a Defaults line is unbound, or is bound to this person or to this host."""
        if statement.binding == "User":
            return self.files.includes(self._bound_names(statement), identity, assume_match)
        if statement.binding == "Host":
            return self.files.includes_this_host(statement.names)
        return not statement.binding

    def _is_bound_to(self, statement: Statement, target: Identity, command: Pattern) -> bool:
        """Return True if a Defaults line for targets names this target, or one for commands covers this command."""
        names = self._bound_names(statement)
        if statement.binding == "Runas":
            return self.files.includes(names, target)
        rules = [Rule(name) for name in names if not name.startswith("!")]
        return Rulebook(self.files.host, self.files.dialect, rules).deciding_rule(command) is not None

    @cached
    def _command_rulebook(self, name: str) -> Rulebook:
        """Return a flag's `Defaults!command` lines as rules, in which "allowed" means that the flag is on.

        A Rulebook can then find the last line that covers a command. Negated commands are left out.
        """
        rules = []
        for _path, statement, setting in self._occurrences[name]:
            if statement.binding != "Cmnd":
                continue
            for token in self._bound_names(statement):
                is_negated, command = sudoers_reader.split_negation(token)
                if not is_negated:
                    rules.append(Rule(command, allowed=setting.is_on))
        return Rulebook(self.files.host, self.files.dialect, rules)


def _code_variables_kept_by(setting: Setting) -> List[str]:
    """Return the CODE_VARIABLES that a setting adds to env_keep, by name or by a wildcard."""
    if setting.name != "env_keep" or setting.operator not in ("=", "+="):
        return []
    variables = []
    for word in setting.value.split():
        variables.extend(fnmatch.filter(CODE_VARIABLES, word))
    return variables
