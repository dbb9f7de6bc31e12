# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The applications that can be delegated on a host.

An application is a Cmnd_Alias in sudoers whose name starts with NSAPI_, whoever defines it. The names follow
NethServer's rules. For the application `web-shop`, there may be these aliases:

    NSAPI_WEB_SHOP            its commands that run as root; the application is known by this name
    COCKPIT_AS_WEB_SHOP       its commands that run as another user
    COCKPIT_RUNAS_WEB_SHOP    the Runas_Alias for that user
"""

import re
from typing import Dict, List, NamedTuple, Optional, Sequence, Set

from .._base import values
from .._base.cache import cached
from .._base.errors import PolicyError, did_you_mean
from .._formats import instances, marker, sudoers_reader
from .._formats.sudoers_writer import Command
from .._host.sudo import program, tree
from .._host.sudo.tree import DROPINS, Tree
from .._host.view import Host

Holders = Dict[str, Set[str]]  # for each `user` or `%group`, the aliases of its applications

PREFIX = "NSAPI_"
SYSTEM_PREFIX = "NSAPI_SYSTEM_"  # for one of NethServer's system modules
OTHER_USER_PREFIX = "COCKPIT_AS_"
RUNAS_PREFIX = "COCKPIT_RUNAS_"
# NethServer's two aliases that are not applications.
PUBLIC = "NSAPI_PUBLIC"
ADMINS = "NSAPI_ADMINS"
PUBLIC_GROUPS = ("locals", "domain users")  # the groups that get the alias PUBLIC
PERMS = DROPINS + "/55_nsapi_perms"
ADMIN_PERMS = DROPINS + "/56_nsapi_admins"
# NethServer's pages offer this system module under one name, and its alias has another.
RENAMED = {"software-center": "packages"}
WILDCARDS = "*?["


class Application(NamedTuple):
    """An application or a system module. The fields after `is_ours` are known only for our own applications."""

    name: str
    alias: str
    path: str  # of the file that defines the alias
    is_ours: bool = False
    services: Sequence[str] = ()
    reauthorize: bool = False  # whether its commands ask for a password
    runas: str = ""
    description: str = ""

    @property
    def is_system(self) -> bool:
        return self.alias.startswith(SYSTEM_PREFIX)


# Checks an option's value that names an application.
application_reference = values.regex_parser(
    r"[A-Za-z0-9_-]+", "cannot name an application. Use letters, digits, '-' and '_'."
)


def alias_for_name(name: str, prefix: str = PREFIX) -> str:
    """Return the alias for an application's name: NSAPI_WEB_SHOP for web-shop."""
    return prefix + name.upper().replace("-", "_")


def name_for_alias(alias: str) -> str:
    """Return the name for the alias of an application or a system module: web-shop for NSAPI_WEB_SHOP."""
    prefix = SYSTEM_PREFIX if alias.startswith(SYSTEM_PREFIX) else PREFIX
    return alias[len(prefix) :].lower().replace("_", "-")


def other_user_alias(alias: str) -> str:
    """Return the alias for an application's commands that run as another user: COCKPIT_AS_X for NSAPI_X."""
    return OTHER_USER_PREFIX + alias[len(PREFIX) :]


def application_alias(alias: str) -> str:
    """Return the alias by which an application is known: NSAPI_X for COCKPIT_AS_X. Any other is returned unchanged."""
    if alias.startswith(OTHER_USER_PREFIX):
        return PREFIX + alias[len(OTHER_USER_PREFIX) :]
    return alias


def runas_alias(alias: str) -> str:
    """Return the Runas_Alias that goes with a Cmnd_Alias: COCKPIT_RUNAS_X for COCKPIT_AS_X, or "" for root."""
    if alias.startswith(OTHER_USER_PREFIX):
        return RUNAS_PREFIX + alias[len(OTHER_USER_PREFIX) :]
    return ""


def dropin_path(name: str) -> str:
    """Return the path of the drop-in that defines the application with this name."""
    return f"{DROPINS}/50_nsapi_{name.replace('-', '_')}"


def is_nsapi_file(path: str) -> bool:
    """Return True for a drop-in that, by its name, defines applications or delegates them."""
    return path in (PERMS, ADMIN_PERMS) or path.startswith(DROPINS + "/50_nsapi")


class Catalog:
    """The applications that sudoers defines in one view of the host."""

    def __init__(self, host: Host) -> None:
        self.tree = Tree.for_host(host)
        self.aliases = self.tree.aliases()
        self.applications: Dict[str, Application] = {}  # by alias, in sorted order

        command_aliases = [name for kind, name in self.aliases if kind == "Cmnd"]
        # COCKPIT_AS_X sorts as NSAPI_X, since both belong to one application.
        for command_alias in sorted(command_aliases, key=application_alias):
            alias = application_alias(command_alias)
            if not alias.startswith(PREFIX) or alias in (PUBLIC, ADMINS):
                continue
            path, _statement = self.aliases["Cmnd", command_alias]
            application = _read_application(host, alias, path)
            if application is not None:
                self.applications[alias] = application

    @staticmethod
    @cached
    def for_host(host: Host) -> "Catalog":
        """Return the host's catalog. It is built once for each view."""
        return Catalog(host)

    def defines(self, alias: str) -> bool:
        """Return True if sudoers has a Cmnd_Alias of this name."""
        return ("Cmnd", alias) in self.aliases

    def command_aliases(self, alias: str) -> List[str]:
        """Return those of an application's two Cmnd_Aliases, NSAPI_X and COCKPIT_AS_X, that sudoers defines."""
        return [name for name in (alias, other_user_alias(alias)) if self.defines(name)]

    def find(self, name: str) -> Optional[Application]:
        """Return the application with this name, or else NethServer's system module of that name, or else None."""
        application = self.applications.get(alias_for_name(name))
        if application is not None:
            return application
        module_name = RENAMED.get(name, name)
        return self.applications.get(alias_for_name(module_name, SYSTEM_PREFIX))

    def unknown_name_error(self, name: str) -> PolicyError:
        """Return the error for a name that is not in the catalog. If sudo skips that application's file, say why."""
        path = dropin_path(name)
        if self.tree.host.file(path).exists:
            reason = self.tree.why_unread(path)
            if reason:
                return PolicyError(f"sudo would not read {path}: {reason}")
        problem = "is not an application on this host. Define it under applications. "
        return values.invalid(values.origin(name), name, problem + did_you_mean(name, self.names()))

    def aliases_needing_password(self) -> Set[str]:
        """Return the aliases of the applications that ask for a password."""
        return {alias for alias, application in self.applications.items() if application.reauthorize}

    def names(self) -> List[str]:
        return [application.name for application in self.applications.values()]

    def commands(self, application: Application) -> List[Command]:
        """Return the commands that an application allows. For a template unit, one instance stands for all."""
        commands = []
        for alias in self.command_aliases(application.alias):
            runas = application.runas if runas_alias(alias) else ""
            for text in tree.expand_command_alias(self.aliases, alias):
                commands.append(parse_command(text)._replace(runas=runas))

        # sudoers lists an open-ended command twice, bare and with a *. Only the open-ended form is returned.
        open_ended = {tuple(command.words) for command in commands if command.open_ended}
        return [command for command in commands if command.open_ended or tuple(command.words) not in open_ended]


def parse_holders(host: Host, text: str) -> Holders:
    """Map each `user` and `%group` in a sudoers text to the application aliases that its rules name.

    Nothing is filtered out: any other command in a rule, such as ALL or a path, is in the set too.
    """
    holders: Holders = {}
    for statement in sudoers_reader.parse(text):
        if statement.kind != "rule":
            continue
        aliases = {application_alias(command) for command in statement.commands}
        for who in statement.who:
            holder = program.id_to_name(host, sudoers_reader.unquoted(who))
            holders.setdefault(holder, set()).update(aliases)
    return holders


def parse_command(written: str) -> Command:
    """Parse a command as sudoers writes it.

    The result is open-ended if it allows more than one list of arguments. Our regular expression for all instances of
    a template unit becomes the command for one sample instance.
    """
    if "@" in written and instances.from_sudo_regex(written) != written:
        return Command(instances.with_sample_instance(instances.from_sudo_regex(written)).split())
    program_path, *arguments = sudoers_reader.split_command(written) or [written]
    if arguments == ['""']:  # this is how sudoers says "no arguments"
        return Command([program_path])
    if not arguments:  # and this is how it says "any arguments"
        return Command([program_path], open_ended=True)

    is_regular_expression = arguments[0].startswith("^") and arguments[-1].endswith("$")
    has_wildcard = any("*" in argument for argument in arguments)
    unescaped = [re.sub(r"\\([\\^])", r"\1", argument) for argument in arguments]  # \\ and \^ lose their backslash
    if unescaped[-1] == "*":
        unescaped.pop()
    return Command([program_path, *unescaped], open_ended=is_regular_expression or has_wildcard)


def is_literal(command: Command) -> bool:
    """Return True if a command can be run as it is written.

    A package's alias may also hold a folder, a wildcard, a regular expression, or a sudoedit for any file.
    """
    program_path, *arguments = command.words
    if any(character in WILDCARDS for character in "".join(command.words)):
        return False
    if command.open_ended and "".join(arguments).startswith("^"):
        return False
    if program_path == "sudoedit":
        return not command.open_ended
    return program_path.startswith("/") and not program_path.endswith("/")


def _read_application(host: Host, alias: str, path: str) -> Optional[Application]:
    """Describe the application whose alias this file defines. Our own files have the details in a marker comment.

    Return None if the file is ours and its marker names another application.
    """
    fields = marker.read(path, host.text(path))
    if fields.get("area") != "applications":
        return Application(name_for_alias(alias), alias, path)
    if alias != alias_for_name(fields["name"]):
        return None
    return Application(
        name=fields["name"],
        alias=alias,
        path=path,
        is_ours=True,
        services=fields["services"],
        reauthorize=fields["reauthorize"],
        runas=str(fields.get("runas", "")),
        description=str(fields.get("description", "")),
    )
