# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find the sessions that would outlive the root access or the login that a grant gave their user."""

from typing import Dict, List, NamedTuple, Sequence, Tuple

from ..._base.errors import PolicyError
from ..._engine import registry
from ..._host import accounts, pins, sessions
from ..._host.sessions import Session, SessionKind
from ..._host.view import Host
from .state import Grant


class Needs(NamedTuple):
    """What a session's user must still have for the session to go on."""

    root: bool = False
    login: bool = False


def find(former_grants: Sequence[Grant], has_unreadable_grant: bool, host: Host) -> List[Session]:
    """Return the Cockpit sessions and the running sudo commands of the users who lost root or login with these grants.

    `host` is a view in which the grants are already removed or changed. With `has_unreadable_grant`, one more grant
    has gone, of which it is unknown whom it named and what it gave.
    """
    live_sessions = sessions.active_sessions(host)
    uids_using_root = {session.uid for session in live_sessions if session.kind is SessionKind.ELEVATED}
    is_lost: Dict[Tuple[int, Needs], bool] = {}
    found = []
    for session in live_sessions:
        if session.kind is SessionKind.OTHER_LOGIN or session.uid == 0:
            continue
        needs = _needs(host, session, former_grants)
        if has_unreadable_grant:
            needs = Needs(root=needs.root or session.uid in uids_using_root, login=session.kind is SessionKind.COCKPIT)
        if needs == Needs():
            continue
        if (session.uid, needs) not in is_lost:
            is_lost[session.uid, needs] = _has_lost_access(host, session.uid, needs)
        if is_lost[session.uid, needs]:
            found.append(session)
    return found


def _needs(host: Host, session: Session, former_grants: Sequence[Grant]) -> Needs:
    """Return what the grants gave the session's user, as far as this kind of session can rest on it."""
    needs_root = False
    needs_login = False
    for grant in former_grants:
        gave_root = grant.sudo or (grant.superuser and session.kind is SessionKind.COCKPIT)
        gave_login = grant.login and session.kind is SessionKind.COCKPIT
        if (gave_root or gave_login) and _was_for(host, grant, session):
            needs_root = needs_root or gave_root
            needs_login = needs_login or gave_login
    return Needs(needs_root, needs_login)


def _was_for(host: Host, grant: Grant, session: Session) -> bool:
    """Return True if the grant named the session's user, or one of their groups. If that is unknown, assume so."""
    # The user may have been renamed, or have left a group, since the session started.
    if session.uid in pins.ids_of(grant.user_pins) or session.groups.intersection(pins.ids_of(grant.group_pins)):
        return True
    account = host.user(f"#{session.uid}")
    if account is not None:
        identity = accounts.user(host, account.pw_name)
        return grant.covers(host, identity._replace(groups=identity.groups | session.groups))

    # The directory is down, so any name whose id was never known may be this user's.
    unpinned_users = set(grant.users) - {pin.given for pin in grant.user_pins if pin.id is not None}
    unpinned_groups = set(grant.groups) - {pin.given for pin in grant.group_pins if pin.id is not None}
    return bool(unpinned_users or unpinned_groups)


def _has_lost_access(host: Host, uid: int, needs: Needs) -> bool:
    """Return True if nothing gives the user what they need now. If that is unknown, assume so."""
    try:
        with host.limits.optional_work():
            account = host.user(f"#{uid}")
            if account is None:
                return True
            with registry.access_model(host) as access:
                person = access.person(account.pw_name)
                return (needs.root and not person.has_root) or (needs.login and not person.login.methods)
    except (PolicyError, OSError):
        return True
