"""Someone's applications and system modules, by NethServer's rules."""

import re
from typing import TYPE_CHECKING, Dict, FrozenSet, Hashable, Iterable, List, NamedTuple, Optional, Set, Tuple

from .._formats.sudo_pattern import Pattern
from .._host import accounts
from .._host.accounts import Identity
from .._host.commands import PATH
from .._host.machine import Host
from .._host.polkit_files import MANAGE_UNITS
from .._host.sudo import catalog
from .sudo.rulebook import Rulebook, line, program_key

if TYPE_CHECKING:
    from .person import Person

API = "/usr/libexec/nethserver/api"
SYSTEM_SCRIPT = re.compile(API + r"/system-([-\w]+)/(?:[-\w]+/)*update")
APPLICATION_SCRIPT = re.compile(API + r"/(nethserver-[-\w]+)/[-\w]")
ADMIN_SCRIPT = API + "/system-apps/update"
RENAMED = {"certificate": "certificates", "users": "users-groups", "openssh": "ssh", "packages": "software-center"}
ADMIN_MODULES = (
    *("backup", "certificate", "dhcp", "disk-usage", "dns", "network", "services", "packages", "openssh"),
    *("storage", "subscription", "tls-policy", "trusted-networks", "users"),
)
IDLE_OPTIONS = ("--", "--no-ask-password", "--no-block", "--no-pager", "--quiet", "--system", "--wait", "-q")
UNIT_ACTION = re.compile(r"(start|stop|restart|reload) (\w[\w:@.-]*?)(\.(?:service|socket|timer|path|mount|target))?")


class Use(NamedTuple):
    command: Pattern
    target: Identity


class Holding(NamedTuple):
    commands: FrozenSet[Use]  # those of the application's that they can use
    via: str


def unit_action(command: Pattern) -> Optional[Tuple[str, str]]:
    """The verb and the unit, if polkit could allow this without sudo."""
    folder, _slash, name = command.program.rpartition("/")
    if name not in ("systemctl", "service") or folder not in PATH:
        return None
    words = [word for word in (command.arguments or "").split() if word not in IDLE_OPTIONS]
    found = UNIT_ACTION.fullmatch(" ".join(words if name == "systemctl" else reversed(words)))
    return (found.group(1), found.group(2) + (found.group(3) or ".service")) if found else None


class Routes:
    def __init__(self, host: Host) -> None:
        self.host, self.known = host, catalog.Catalog.of(host)
        self.api_folders = host.entries(API)
        self.commands: Dict[str, List[Use]] = {
            route.name: [
                Use(line(one.words), accounts.user(host, one.runas or "root")) for one in self.known.commands(route)
            ]
            for route in self.known.routes.values()
            if not route.is_system
        }
        self._owners: Dict[Use, List[str]] = {}
        self._by_key: Dict[Hashable, List[Use]] = {}  # by program, by command line, and by unit
        for name, uses in self.commands.items():
            for use in uses:
                self._owners.setdefault(use, []).append(name)
        for use in self._owners:
            key, action = program_key(host, use.command.program), unit_action(use.command)
            for one in (key, (key, use.command.arguments), *(action[1:] if action else ())):
                self._by_key.setdefault(one, []).append(use)
        self.targets = list(dict.fromkeys([accounts.user(host, "root"), *(use.target for use in self._owners)]))
        self.units = [key for key in self._by_key if isinstance(key, str)]
        self._shared: Dict[Hashable, Dict[str, Holding]] = {}

    def without_alias(self) -> List[str]:
        """The folders of applications that shipped no sudoers file, and so are root's alone."""
        names = {path: path.rpartition("/")[2] for path in self.api_folders}
        return [path for path, name in names.items() if name.startswith("nethserver-") and name not in self.commands]

    def holdings(self, person: "Person") -> Dict[str, Holding]:
        polkit = person.access.polkit
        if not person.is_unhindered or polkit.concerned(MANAGE_UNITS):
            return self._holdings(person)
        key = (*(standing.rights for _sudo, standing in person.standings), *polkit.units_of(person.identity, ()))
        if key not in self._shared:
            self._shared[key] = self._holdings(person)
        return self._shared[key]

    def system_of(self, person: "Person") -> List[str]:
        folders = set(self._named_by(SYSTEM_SCRIPT, person))
        if self.api_folders and _via(person, line([ADMIN_SCRIPT])):
            is_limited = not all(rule.allowed for _sudo, one in person.standings for rule in one.rights.rules)
            scripts = {name: line([f"{API}/system-{name}/update"]) for name in ADMIN_MODULES}
            folders.update(name for name, script in scripts.items() if not is_limited or _via(person, script))
        has_shell = person.identity.uid is not None and person.identity.shell.endswith("sh")
        return sorted({RENAMED.get(name, name) for name in folders} | ({"terminal"} if has_shell else set()))

    def _holdings(self, person: "Person") -> Dict[str, Holding]:
        """One command is enough, unless it is shared with an application that they hold whole."""
        candidates: Set[Use] = set()
        for _sudo, standing in person.standings:
            for target in self.targets:
                candidates.update(self._touched_by(standing.rights.as_user(target)))
        for unit in person.access.polkit.units_of(person.identity, self.units):
            candidates.update(self._by_key.get(unit, ()))
        usable: Dict[str, Dict[Use, str]] = {}
        for use in sorted(candidates, key=lambda use: use.command):
            via = _via(person, *use)
            for name in self._owners[use] if via else ():
                usable.setdefault(name, {})[use] = via
        explained = {one for name, held in usable.items() if len(held) == len(set(self.commands[name])) for one in held}
        holdings = {name: Holding(frozenset(), via) for name, via in self._named_by(APPLICATION_SCRIPT, person).items()}
        for name, held in usable.items():
            if len(held) == len(set(self.commands[name])) or not explained.issuperset(held):
                # The file of a rule of sudo's says more than the polkit rule that follows from it.
                holdings[name] = Holding(frozenset(held), max(held.values()))
        return dict(sorted(holdings.items()))

    def _touched_by(self, book: Rulebook) -> Iterable[Use]:
        if book.wide:
            return self._owners
        return (command for key in (*book.lines, *book.programs) for command in self._by_key.get(key, ()))

    def _named_by(self, pattern: "re.Pattern[str]", person: "Person") -> Dict[str, str]:
        grants = person.grants() if self.api_folders else ()
        found = ((pattern.match(grant.pattern.program), grant) for grant in grants)
        return {one.group(1): grant.rule.via for one, grant in found if one and not person.way_of(grant).blocked_by}


def _via(person: "Person", command: Pattern, target: Optional[Identity] = None) -> str:
    way = person.way(command, target)
    return way.via if way and not way.blocked_by else ""
