"""Who can do what on one view of a host, whoever wrote its files.

The plan, expect, the guard and the audit all ask this.
"""

import re
from typing import Callable, Dict, Iterable, List, Optional, Sequence, Tuple, TypeVar, cast

from .._formats.sudoers_reader import is_special
from .._host import accounts, cockpit, grants, locked
from .._host.accounts import Identity
from .._host.machine import Host
from .._host.sudo import program
from .._host.sudo.tree import is_dropin
from .logins import Logins
from .pam_stack import Stack
from .person import Person
from .polkit import Polkit
from .routes import Routes
from .sudo.rights import Sudo

T = TypeVar("T")

ROOT_GROUPS = {
    "docker": "can start a container that mounts the host's files",
    "disk": "can write to every disk",
    "incus-admin": "can start a container that mounts the host's files",
    "libvirt": "can start a machine that mounts the host's disks",
    "lxd": "can start a container that mounts the host's files",
}


class Access:
    """Each part is built when it is first asked for. Use it in a `with`, which removes its copies of sudoers."""

    def __init__(self, host: Host, today: "Optional[Access]" = None) -> None:
        self.host, self.today = host, today
        self.root = accounts.user(host, "root")
        self._parts: Dict[object, object] = {}
        self._own_sudos: List[Sudo] = []

    def __enter__(self) -> "Access":
        return self

    def __exit__(self, *_error: object) -> None:
        for sudo in self._own_sudos:
            sudo.prober.close()

    def part(self, key: object, build: Callable[[], T]) -> T:
        if key not in self._parts:
            self._parts[key] = build()
        return cast("T", self._parts[key])

    @property
    def sudos(self) -> List[Sudo]:
        """First the one that `sudo` runs."""

        def build() -> List[Sudo]:
            if self.today and not self.changes(is_dropin):
                return self.today.sudos
            for installed in program.all_installed(self.host):
                self._own_sudos.append(Sudo(self.host, installed))
            return self._own_sudos

        return self.part("sudos", build)

    @property
    def polkit(self) -> Polkit:
        return self.part("polkit", lambda: Polkit(self.host, self.today.polkit if self.today else None))

    @property
    def logins(self) -> Logins:
        return self.part("logins", lambda: Logins(self.host))

    @property
    def routes(self) -> Routes:
        return self.part("routes", lambda: Routes(self.host))

    def stack(self, service: str) -> Stack:
        return self.part(("stack", service), lambda: Stack(self.host, service))

    def changes(self, wanted: Callable[[str], bool]) -> List[str]:
        today = self.host.today()
        return [path for path, file in self.host.planned.items() if wanted(path) and file != today.file(path)]

    def of(self, identity: Identity) -> Person:
        return self.part(identity, lambda: Person(self, identity))

    def person(self, name: str) -> Person:
        return self.of(accounts.user(self.host, name))

    def is_locked(self, identity: Identity) -> bool:
        """Whether they are meant to be. What they can do does not rest on this."""
        names = self.part("locked", lambda: {user.name for user in locked.users(self.host)})
        return not identity.is_group and identity.name in names

    def ask_about(self, identities: Sequence[Identity]) -> None:
        for sudo in self.sudos:
            sudo.ask_about(identities)

    @property
    def named(self) -> Dict[str, str]:
        """The users and %groups that something grants or denies by name, each with the first file that does."""
        return self.part("named", self._named)

    @property
    def people(self) -> List[Identity]:
        """All whom the host lists: its local people, and those that are named or in a named group."""

        def build() -> List[Identity]:
            names = accounts.local_people(self.host)
            for label in self.named:
                names += accounts.members(self.host, label[1:]) if label.startswith("%") else [label]
            return sorted(one for one in {accounts.user(self.host, name) for name in set(names)} if one.uid is not None)

        return self.part("people", build)

    @property
    def groups(self) -> List[Identity]:
        groups = (accounts.group(self.host, label[1:]) for label in self.named if label.startswith("%"))
        return list(dict.fromkeys(groups))

    def _named(self) -> Dict[str, str]:
        found = [
            (program.named(self.host, name), path)
            for sudo in self.sudos
            for name, path in sudo.files.named()
            if not is_special(name)
        ]
        for path, prefix in ((cockpit.ALLOWED_USERS, ""), (cockpit.ALLOWED_GROUPS, "%"), (cockpit.DENY_LIST, "")):
            found += [(prefix + name, path) for name in re.findall(r"(?m)^[^#\s].*?(?=\r?$)", self.host.text(path))]
        for path, grant in self.polkit.grants:
            found += [(name, path) for name in [*grant["users"], *("%" + group for group in grant["groups"])]]
        found += [(name, self.polkit.admins_via) for name in self.polkit.admins]
        for name, given in grants.stored(self.host).items():
            found += [(label, grants.path_of(name)) for label in [*given.users, *("%" + one for one in given.groups)]]
        found += [(user.name, locked.FOLDER) for user in locked.users(self.host) if self.host.user(user.name)]
        found += self._named_by_hand()
        found += [("%" + name, accounts.GROUP) for name in ROOT_GROUPS if self.host.group(name)]
        return dict(reversed(found))

    def _named_by_hand(self) -> Iterable[Tuple[str, str]]:
        for path, code in self.polkit.foreign.items():
            groups = re.findall(r"(?:isInGroup\(\s*[\"']|unix-group:)([^\"';\n]+)", code)
            yield from (("%" + name, path) for name in groups if self.host.group(name))
            users = re.findall(r"(?:\.user\s*===?\s*[\"']|unix-user:)([^\"';\n]+)", code)
            yield from ((name, path) for name in users if self.host.user(name) and not path.startswith("/usr/"))
