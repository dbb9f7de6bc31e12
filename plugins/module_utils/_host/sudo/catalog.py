"""What can be delegated on this host: the NSAPI_ aliases, whoever defines them, under NethServer's naming rules."""

import re
from typing import Dict, List, NamedTuple, Optional, Sequence, Set

from ..._base import values
from ..._base.errors import Refusal, did_you_mean
from ..._formats import instances, marker
from ..._formats.sudoers_reader import parse, unquoted, words
from ..._formats.sudoers_writer import Command
from ..machine import Host
from . import program
from .tree import DROPINS, Tree, expanded

Holders = Dict[str, Set[str]]  # a user or %group: its aliases

PREFIX = "NSAPI_"
SYSTEM_PREFIX = "NSAPI_SYSTEM_"
AS_OTHER = "COCKPIT_AS_"  # in place of PREFIX: the commands that run as another user
TARGET = "COCKPIT_RUNAS_"  # and that user
PUBLIC = "NSAPI_PUBLIC"
PUBLIC_GROUPS = ("locals", "domain users")
ADMINS = "NSAPI_ADMINS"
PERMS = DROPINS + "/55_nsapi_perms"
ADMIN_PERMS = DROPINS + "/56_nsapi_admins"
# NethServer's pages offer this route, but its alias has another name.
RENAMED = {"software-center": "packages"}


class Route(NamedTuple):
    """An application or a system module."""

    name: str
    alias: str
    path: str
    is_ours: bool = False
    services: Sequence[str] = ()
    reauthorize: bool = False
    runas: str = ""
    description: str = ""

    @property
    def is_system(self) -> bool:
        return self.alias.startswith(SYSTEM_PREFIX)


route_name = values.pattern(r"[A-Za-z0-9_-]+", "cannot name an application. Use letters, digits, '-' and '_'.")


def alias_of(name: str, prefix: str = PREFIX) -> str:
    return prefix + name.upper().replace("-", "_")


def as_other(alias: str) -> str:
    return AS_OTHER + alias[len(PREFIX) :]


def route_alias(alias: str) -> str:
    """The one by which the application is known, for either of its aliases."""
    return PREFIX + alias[len(AS_OTHER) :] if alias.startswith(AS_OTHER) else alias


def target_of(alias: str) -> str:
    """The Runas_Alias that goes with it, if any."""
    return TARGET + alias[len(AS_OTHER) :] if alias.startswith(AS_OTHER) else ""


def path_of(name: str) -> str:
    return f"{DROPINS}/50_nsapi_{name.replace('-', '_')}"


def name_of(alias: str) -> str:
    return alias[len(SYSTEM_PREFIX if alias.startswith(SYSTEM_PREFIX) else PREFIX) :].lower().replace("_", "-")


def is_nsapi(path: str) -> bool:
    return path in (PERMS, ADMIN_PERMS) or path.startswith(DROPINS + "/50_nsapi")


def is_nethserver(host: Host) -> bool:
    return host.is_program("/sbin/e-smith/signal-event") and host.is_folder("/etc/e-smith/events/delegation-save")


class Catalog:
    def __init__(self, host: Host) -> None:
        self.tree = Tree.of(host)
        self.aliases = self.tree.aliases()
        self.routes: Dict[str, Route] = {}  # by alias
        for (kind, written), (path, _statement) in sorted(self.aliases.items(), key=lambda one: route_alias(one[0][1])):
            alias = route_alias(written)
            if kind != "Cmnd" or not alias.startswith(PREFIX) or alias in (PUBLIC, ADMINS):
                continue
            mark = marker.read(path, host.text(path))
            if mark.get("area") != "applications":
                self.routes[alias] = Route(name_of(alias), alias, path)
            elif alias == alias_of(mark["name"]):
                texts = (str(mark.get(key, "")) for key in ("runas", "description"))
                self.routes[alias] = Route(
                    mark["name"], alias, path, True, mark["services"], mark["reauthorize"], *texts
                )

    @staticmethod
    def of(host: Host) -> "Catalog":
        return host.derived(Catalog)

    def defines(self, alias: str) -> bool:
        return ("Cmnd", alias) in self.aliases

    def parts(self, alias: str) -> List[str]:
        """The aliases that a route's holders get."""
        return list(filter(self.defines, [alias, as_other(alias)]))

    def find(self, name: str) -> Optional[Route]:
        return self.routes.get(alias_of(name)) or self.routes.get(alias_of(RENAMED.get(name, name), SYSTEM_PREFIX))

    def unknown(self, name: str) -> Refusal:
        path = path_of(name)
        unread = self.tree.why_unread(path) if self.tree.host.file(path).exists else None
        if unread:
            return Refusal(f"sudo would not read {path}: {unread}")
        cure = "is no application on this host. Define it under applications. "
        return values.refused(values.origin(name), name, cure + did_you_mean(name, self.names()))

    def guarded(self) -> Set[str]:
        """The aliases that ask for a password."""
        return {alias for alias, route in self.routes.items() if route.reauthorize}

    def names(self) -> List[str]:
        return [route.name for route in self.routes.values()]

    def commands(self, route: Route) -> List[Command]:
        """One instance stands for all of a template's."""
        found = [
            as_command(written)._replace(runas=route.runas if target_of(alias) else "")
            for alias in self.parts(route.alias)
            for written in expanded(self.aliases, alias)
        ]
        # An open-ended command is written twice: bare, and with its *.
        open_ended = {tuple(command.words) for command in found if command.open_ended}
        return [command for command in found if command.open_ended or tuple(command.words) not in open_ended]


def holders_in(host: Host, text: str) -> Holders:
    holders: Holders = {}
    for statement in parse(text):
        for who in statement.who if statement.kind == "rule" else ():
            holders.setdefault(program.named(host, unquoted(who)), set()).update(map(route_alias, statement.commands))
    return holders


def as_command(written: str) -> Command:
    if "@" in written and instances.plain(written) != written:
        return Command(instances.sample(instances.plain(written)).split())
    program, *arguments = words(written) or [written]
    if arguments == ['""']:
        return Command([program])
    is_pattern = bool(arguments) and arguments[0].startswith("^") and arguments[-1].endswith("$")
    open_ended = not arguments or is_pattern or any("*" in word for word in arguments)
    plain = [re.sub(r"\\([\\^])", r"\1", word) for word in arguments]
    return Command([program, *(plain[:-1] if plain[-1:] == ["*"] else plain)], open_ended)


def is_literal(command: Command) -> bool:
    """Whether it can be run as it stands, unlike a folder, a wildcard or a pattern from a package's alias."""
    program_path, *arguments = command.words
    has_pattern = set("".join(command.words)) & set("*?[") or (
        command.open_ended and "".join(arguments).startswith("^")
    )
    is_program = program_path.startswith("/") and not program_path.endswith("/")
    return (is_program or (program_path == "sudoedit" and not command.open_ended)) and not has_pattern
