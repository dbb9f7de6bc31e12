"""Whose Cockpit sessions outlive the root or the login that a grant gave them."""

from typing import FrozenSet, List, Sequence

from .._base.errors import Refusal
from .._host import accounts
from .._host import sessions as live_sessions
from .._host.grants import Grant
from .._host.machine import Host
from .._host.sessions import Session
from .model import Access


def sessions(lapsed: Sequence[Grant], host: Host) -> List[Session]:
    """The host is one on which those grants are gone, or changed."""
    telling = [grant for grant in lapsed if grant.login or grant.superuser]
    found = [session for session in live_sessions.live(host) if session.is_cockpit] if telling else []
    losers = {
        user for user, groups in {(one.user, one.groups) for one in found} if _has_lost(host, user, groups, telling)
    }
    return [session for session in found if session.user in losers]


def _has_lost(host: Host, user: str, groups: FrozenSet[int], lapsed: Sequence[Grant]) -> bool:
    """Where it cannot be told that they still hold it, they do not."""
    identity = accounts.user(host, user)
    if identity.uid is None:  # the directory is down, so they may be anyone
        return True
    at_login = identity._replace(groups=identity.groups | groups)  # they may have left the group since
    theirs = [grant for grant in lapsed if grant.covers(host, at_login)]
    try:
        with Access(host) as access:
            person = access.of(identity)
            return any(
                (one.superuser and not person.has_root) or (one.login and not person.login.doors) for one in theirs
            )
    except Refusal:
        return True
