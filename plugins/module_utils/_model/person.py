# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Everything that one account, or a member of one group, can do."""

from typing import Dict, List

from .._base.cache import cached
from .._host import accounts
from .._host.accounts import Identity
from . import direct_root, indirect_root
from .applications import UsableApplication
from .direct_root import RootPath
from .host_model import HostModel
from .logins import Login
from .permissions import Permissions


class Person(Permissions):
    """A person's permissions, with their login, their applications and their paths to root. `Access` creates it."""

    def __init__(self, access: HostModel, identity: Identity) -> None:
        super().__init__(access, identity)
        self.access = access

    @property
    @cached
    def login(self) -> Login:
        """Return the methods by which the person can log in to Cockpit, or why they cannot."""
        return self.access.logins.login_of(self.identity)

    @property
    @cached
    def applications(self) -> Dict[str, UsableApplication]:
        """Return the applications of which the person can use something now, by name."""
        return self.access.applications.usable_by(self)

    @property
    @cached
    def root_paths(self) -> List[RootPath]:
        """Return the person's paths to root, including blocked ones.

        Paths through other users are only looked for if no direct path can be used.
        """
        if self.identity.uid == 0:
            return [RootPath("uid_0", "has user id 0", accounts.PASSWD)]
        direct_paths = direct_root.paths(self.access, self.identity)
        if any(not path.blocked_by for path in direct_paths):
            return direct_paths
        return [*direct_paths, *indirect_root.paths(self.access, self.identity)]

    @property
    def usable_root_paths(self) -> List[RootPath]:
        """Return the paths to root that are not blocked."""
        return [path for path in self.root_paths if not path.blocked_by]

    @property
    def has_root(self) -> bool:
        """Return True if the person can become root now."""
        return any(not path.blocked_by for path in self.root_paths)
