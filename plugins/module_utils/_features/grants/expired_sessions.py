# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find the Cockpit sessions that would outlive the root access or the login that a grant gave their user."""

from typing import FrozenSet, List, Sequence

from ..._base.errors import PolicyError
from ..._engine import registry
from ..._host import accounts, sessions
from ..._host.sessions import Session
from ..._host.view import Host
from .state import Grant


def find(former_grants: Sequence[Grant], host: Host) -> List[Session]:
    """Return the Cockpit sessions of the users who lost root or login with these grants.

    `host` is a view in which the grants are already removed or changed.
    """
    relevant_grants = [grant for grant in former_grants if grant.login or grant.superuser]
    if not relevant_grants:
        return []
    cockpit_sessions = [session for session in sessions.active_sessions(host) if session.is_cockpit]
    logins = {(session.user, session.groups) for session in cockpit_sessions}
    affected_users = set()
    for user, session_groups in logins:
        if _has_lost_access(host, user, session_groups, relevant_grants):
            affected_users.add(user)
    return [session for session in cockpit_sessions if session.user in affected_users]


def _has_lost_access(host: Host, user: str, session_groups: FrozenSet[int], former_grants: Sequence[Grant]) -> bool:
    """Return True if a grant gave the user root or login, and nothing gives it now. If that is unknown, assume so.

    `session_groups` are the ids of the groups that the user's session has.
    """
    identity = accounts.user(host, user)
    if identity.uid is None:  # the directory is down, so any of the grants may have been for this user
        return True
    # The user may have left a grant's group since the session started.
    identity_at_login = identity._replace(groups=identity.groups | session_groups)
    user_grants = [grant for grant in former_grants if grant.covers(host, identity_at_login)]
    try:
        with registry.access_model(host) as access:
            person = access.person_for(identity)
            for grant in user_grants:
                if grant.superuser and not person.has_root:
                    return True
                if grant.login and not person.login.methods:
                    return True
    except PolicyError:
        return True
    return False
