# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Who can do what on one view of a host, whoever wrote its files.

This is the entry to the model. The plan, `expect`, the lock-out guard and the audit all ask it. Its layers, lowest
first, are:

- authorities.py: sudo, polkit and sudo's PAM stack
- permissions.py: what those allow one person to run
- applications.py and escalation.py: the applications and the dangerous rules among a person's permissions
- host_model.py: what all people share, and who the people are
- direct_root.py and indirect_root.py: a person's paths to root
- person.py: all the answers about one person
"""

from .._base.cache import cached
from .._host import accounts
from .._host.accounts import Identity
from .host_model import HostModel
from .person import Person


class Access(HostModel):
    """The whole model. Use it in a `with` statement, which removes its temporary copies of sudoers at the end."""

    def __enter__(self) -> "Access":
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    @cached
    def person_for(self, identity: Identity) -> Person:
        """Return the `Person` that says what an account, or a member of a group, can do on this host."""
        return Person(self, identity)

    def person(self, name: str) -> Person:
        """Return the `Person` for a user name, in any spelling that the host accepts. The user need not exist."""
        return self.person_for(accounts.user(self.host, name))
