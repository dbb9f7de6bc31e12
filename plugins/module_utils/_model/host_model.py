# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the model knows about a host as a whole: its login methods, its applications, and the people to examine."""

import re
from typing import Callable, Dict, Iterator, List, NamedTuple, Optional, Sequence, Set, Tuple

from .._base.cache import cached
from .._catalog import managed_files
from .._formats.sudoers_reader import is_special_name
from .._host import accounts, cockpit
from .._host.accounts import Identity
from .._host.sudo import program
from .._host.view import Host
from .applications import Applications
from .authorities import Authorities
from .logins import Logins

# The groups whose members can become root, and how.
ROOT_GROUPS = {
    "docker": "can start a container that mounts the host's files",
    "disk": "can write to every disk",
    "incus-admin": "can start a container that mounts the host's files",
    "libvirt": "can start a machine that mounts the host's disks",
    "lxd": "can start a container that mounts the host's files",
}
# The lists of who may log in, each with the prefix that turns one of its names into a label.
LOGIN_LISTS = {managed_files.ALLOWED_USERS: "", managed_files.ALLOWED_GROUPS: "%", cockpit.DENY_LIST: ""}
# A line that starts with neither "#" nor white space, without its line ending.
LISTED_NAME = re.compile(r"(?m)^[^#\s].*?(?=\r?$)")
# In a polkit rule: isInGroup("NAME") or unix-group:NAME.
POLKIT_GROUP = re.compile(r"(?:isInGroup\(\s*[\"']|unix-group:)([^\"';\n]+)")
# In a polkit rule: .user == "NAME" or unix-user:NAME.
POLKIT_USER = re.compile(r"(?:\.user\s*===?\s*[\"']|unix-user:)([^\"';\n]+)")

Mention = Tuple[str, str]  # a user or a %group, and the file that names them


class NamedPerson(NamedTuple):
    """A user or a %group that a feature's own records name."""

    label: str
    via: str  # the file or folder with the record
    is_locked: bool = False


class HostModel(Authorities):
    """The parts of the model that all people share. Each is built when it is first needed."""

    def __init__(
        self, host: Host, named_people: Callable[[Host], Sequence[NamedPerson]], current: Optional[Authorities] = None
    ) -> None:
        """Start a model of one view of a host. `current` is as for `Authorities`.

        `named_people` returns the users and groups in what the features have stored, such as locks and temporary
        grants.
        """
        super().__init__(host, current)
        self._named_people = named_people

    @property
    @cached
    def logins(self) -> Logins:
        """Return the part that knows who can log in to Cockpit."""
        return Logins(self.host)

    @property
    @cached
    def applications(self) -> Applications:
        """Return the part that knows the applications and their commands."""
        return Applications(self.host)

    def is_locked(self, identity: Identity) -> bool:
        """Return True if the `locked_users` feature has stored a lock for this user. A group is never locked.

        This says only what is intended. What the user can really do is worked out from sudo, polkit and PAM.
        """
        locked_users = self._locked_users()
        return not identity.is_group and identity.name in locked_users

    @cached
    def _locked_users(self) -> Set[str]:
        return {person.label for person in self._named_people(self.host) if person.is_locked}

    @property
    @cached
    def listed_users(self) -> List[Identity]:
        """Return the existing accounts to examine, sorted.

        They are the local accounts other than service accounts, and everyone in `self.named`: the users and %groups
        that sudoers, polkit, the login lists or our own records mention, and groups that amount to root. A group
        contributes the members that the host lists for it.
        """
        names = set(accounts.local_people(self.host))
        for label in self.named_in_rules:
            if label.startswith("%"):
                names.update(accounts.members(self.host, label[1:]))
            else:
                names.add(label)
        identities = {accounts.user(self.host, name) for name in names}
        return sorted(identity for identity in identities if identity.uid is not None)

    @property
    def groups(self) -> List[Identity]:
        """Return the groups that something grants or denies access by name, whether or not they exist."""
        groups = [accounts.group(self.host, label[1:]) for label in self.named_in_rules if label.startswith("%")]
        return list(dict.fromkeys(groups))

    @property
    @cached
    def named_in_rules(self) -> Dict[str, str]:
        """Return the users and %groups that are granted or denied something by name, each with the first such file.

        The existing groups that amount to root, such as docker, are included.
        """
        mentions = [
            *self._named_by_sudo(),
            *self._named_by_login_lists(),
            *self._named_by_polkit(),
            *self._named_by_features(),
            *self._named_by_foreign_polkit_rules(),
        ]
        for group in ROOT_GROUPS:
            if self.host.group(group):
                mentions.append(("%" + group, accounts.GROUP))
        return dict(reversed(mentions))  # reversed, so that the first file overwrites the later ones

    def _named_by_sudo(self) -> Iterator[Mention]:
        """Yield each user and %group in sudoers, with its file. Skip ALL, aliases, netgroups and plugins' groups."""
        for sudo in self.sudos:
            for name, path in sudo.files.named_people():
                if not is_special_name(name):
                    yield program.id_to_name(self.host, name), path

    def _named_by_login_lists(self) -> Iterator[Mention]:
        """Yield each user and %group in the lists of who may or may not log in to Cockpit, with the list's path."""
        for path, prefix in LOGIN_LISTS.items():
            for name in LISTED_NAME.findall(self.host.text(path)):
                yield prefix + name, path

    def _named_by_polkit(self) -> Iterator[Mention]:
        """Yield the users and %groups in our own polkit rules, and polkit's administrators, each with its file."""
        for path, rule in self.polkit.grants:
            for user in rule["users"]:
                yield user, path
            for group in rule["groups"]:
                yield "%" + group, path
        for label in self.polkit.admins:
            yield label, self.polkit.admins_via

    def _named_by_features(self) -> Iterator[Mention]:
        """Yield the users and %groups in what the features have stored, such as locks, each with its file or folder."""
        for person in self._named_people(self.host):
            yield person.label, person.via

    def _named_by_foreign_polkit_rules(self) -> Iterator[Mention]:
        """Yield the existing groups and users in polkit rules that others wrote, except users in a package's rules."""
        for path, code in self.polkit.foreign_rules.items():
            for group in POLKIT_GROUP.findall(code):
                if self.host.group(group):
                    yield "%" + group, path
            for user in POLKIT_USER.findall(code):
                if self.host.user(user) and not path.startswith("/usr/"):
                    yield user, path
