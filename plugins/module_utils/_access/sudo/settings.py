"""sudo's Defaults, as they hold for one person, one target and one command."""

import fnmatch
import re
from typing import Dict, List, Optional, Sequence, Tuple

from ..._formats import sudoers_reader as reader
from ..._formats.sudo_listing import Rule
from ..._formats.sudo_pattern import Pattern
from ..._formats.sudoers_reader import OTHER_PASSWORDS, Setting, Statement
from ..._host.accounts import Identity
from .files import Files
from .rulebook import Rulebook

# Those that decide whether a rule can be used, or what it amounts to.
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
    *("secure_path", "setenv", *OTHER_PASSWORDS),
)
ON_BY_DEFAULT = ("authenticate", "root_sudo")
CODE_VARIABLES = ("BASH_ENV", "LD_LIBRARY_PATH", "LD_PRELOAD", "PERL5LIB", "PERL5OPT", "PYTHONPATH", "RUBYOPT")


class Settings:
    def __init__(self, files: Files) -> None:
        self.files = files
        self._by_name: Dict[str, List[Tuple[str, Statement, Setting]]] = {name: [] for name in WATCHED}
        self._by_command: Dict[str, Rulebook] = {}
        for path, statement in files.defaults:
            for setting in reader.settings(statement.name):
                self._by_name.get(setting.name, []).append((path, statement, setting))
        self._keeping_code = [
            (statement, setting)
            for _path, statement, setting in self._by_name["env_keep"]
            if statement.binding in ("Runas", "Cmnd") and _code_variables(setting)
        ]

    def general(self, identity: Identity, doubtful: bool = False) -> List[Setting]:
        """Those that are bound to no target and no command."""
        return [
            setting
            for name in WATCHED
            for _path, statement, setting in self._by_name[name]
            if self._applies(statement, identity, doubtful)
        ]

    def bound(self) -> List[Tuple[Sequence[str], Setting]]:
        """The others, except for requiretty, which every application lifts and which keeps nobody from anything."""
        return [
            (self.files.flattened(statement.binding, statement.names), setting)
            for name in WATCHED
            for _path, statement, setting in self._by_name[name]
            if statement.binding in ("Runas", "Cmnd") and name != "requiretty"
        ]

    def is_on(self, name: str, general: Sequence[Setting], target: Identity, command: Pattern) -> bool:
        if not self._by_name[name] and not general:
            return name in ON_BY_DEFAULT
        for_command = self._for_commands(name).decider(command)
        if for_command:
            return for_command.allowed
        for_target = [
            setting
            for _path, statement, setting in self._by_name[name]
            if statement.binding == "Runas"
            and self.files.includes(self.files.flattened("Runas", statement.names), target)
        ]
        said = [setting.is_on for setting in (*general, *for_target) if setting.name == name]
        return said[-1] if said else name in ON_BY_DEFAULT

    def keeps_code(self, general: Sequence[Setting]) -> bool:
        """Whether env_keep passes a variable that loads code, for any command."""
        return any(map(_code_variables, [*general, *(setting for _statement, setting in self._keeping_code)]))

    def kept_code(self, general: Sequence[Setting], target: Identity, command: Pattern) -> List[str]:
        def applies(statement: Statement) -> bool:
            names = self.files.flattened(statement.binding, statement.names)
            if statement.binding == "Runas":
                return self.files.includes(names, target)
            book = Rulebook(self.files.host, self.files.dialect, [Rule(name, True) for name in names if name[0] != "!"])
            return book.decider(command) is not None

        bound = (setting for statement, setting in self._keeping_code if applies(statement))
        return [name for setting in (*general, *bound) for name in _code_variables(setting)]

    def is_said(self, *names: str) -> bool:
        return any(self._by_name[name] for name in names)

    def where_set(self, name: str) -> Optional[str]:
        return next((path for path, _statement, setting in reversed(self._by_name[name]) if setting.is_on), None)

    def statements_about(self, identity: Identity) -> List[Tuple[str, Statement]]:
        """Those that may bear on their running a shell."""
        return [
            (path, statement)
            for found in self._by_name.values()
            for path, statement, _setting in found
            if statement.binding == "Runas"
            or self._applies(statement, identity, doubtful=True)
            or any(re.search(r"^ALL$|/sh$|[*/]$", name) for name in self.files.flattened("Cmnd", statement.names))
        ]

    def _applies(self, statement: Statement, identity: Identity, doubtful: bool) -> bool:
        if statement.binding == "User":
            return self.files.includes(self.files.flattened("User", statement.names), identity, doubtful)
        return not statement.binding or (statement.binding == "Host" and self.files.is_this_host(statement.names))

    def _for_commands(self, name: str) -> Rulebook:
        if name not in self._by_command:
            rules = [
                Rule(command, setting.is_on)
                for _path, statement, setting in self._by_name[name]
                if statement.binding == "Cmnd"
                for is_negated, command in map(reader.negation, self.files.flattened("Cmnd", statement.names))
                if not is_negated
            ]
            self._by_command[name] = Rulebook(self.files.host, self.files.dialect, rules)
        return self._by_command[name]


def _code_variables(setting: Setting) -> List[str]:
    words = setting.value.split() if setting.name == "env_keep" and setting.operator in ("=", "+=") else []
    return [name for word in words for name in fnmatch.filter(CODE_VARIABLES, word)]
