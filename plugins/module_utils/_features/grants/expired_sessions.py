# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find the sessions that would outlive the root access or the login that a grant gave their user."""

import functools
from typing import Dict, List, Mapping, NamedTuple, Optional, Sequence, Tuple

from ..._base.errors import PolicyError
from ..._base.plan import File, Hook, Stage
from ..._engine import registry
from ..._host import accounts, pins, sessions
from ..._host.pins import Pin
from ..._host.sessions import Session, SessionKind
from ..._host.sudo import dropins
from ..._host.view import Host
from . import state
from .state import Grant


class Loss(NamedTuple):
    """The grants that a change takes away or alters."""

    former_grants: Sequence[Grant]
    removed_paths: Sequence[str]  # the rules that must go
    has_unreadable_grant: bool  # a grant has gone of which it is unknown whom it named, and what it gave


class Needs(NamedTuple):
    """What a session's user must still have for the session to go on."""

    root: bool = False
    login: bool = False


def hooks(before: Host, remaining: Mapping[str, Optional[Grant]]) -> List[Hook]:
    """Return the hook that finds the sessions which rest on a grant of the view `before` that does not remain as it is.

    No hook is returned if all grants remain.
    """
    former_grants = []
    for name, grant in state.all_records(before).readable.items():
        if not grant.has_same_terms(remaining.get(name)):
            former_grants.append(grant)
    unreadable_names = state.names_without_record(before)
    former_grants += [_grant_from_rule(before, name) for name in unreadable_names]
    has_unreadable_grant = bool(unreadable_names) or state.has_end_without_record(before)
    if not former_grants and not has_unreadable_grant:
        return []

    removed_paths = []
    for grant in former_grants:
        if not remaining.get(grant.name):
            removed_paths += state.installed_rule_paths(before, grant.name)
    return [
        Hook(Stage.ENDING_SESSIONS, functools.partial(_find, Loss(former_grants, removed_paths, has_unreadable_grant)))
    ]


def _grant_from_rule(host: Host, name: str) -> Grant:
    """Return what is known of a grant that has no usable record: the ids to which its rule gives all of sudo."""
    details = dropins.read_marker(host, state.rule_paths(name).sudo_superuser)
    user_pins = [Pin("", "", uid) for uid in details.get("uids", ())]
    group_pins = [Pin("", "", gid) for gid in details.get("gids", ())]
    nothing = Grant(
        name, owner="", users=(), groups=(), applications=(), login=False, superuser=False, until="", reason=""
    )
    return nothing._replace(sudo=True, user_pins=user_pins, group_pins=group_pins)


def _find(loss: Loss, host: Host) -> List[Session]:
    """Return the Cockpit sessions and the running sudo commands of the users who have lost root or login.

    A rule that should be gone counts as gone, even if it could not be removed.
    """
    host = host.with_files([File(path) for path in loss.removed_paths])
    is_lost: Dict[Tuple[int, Needs], bool] = {}
    found = []
    for session in sessions.active_sessions(host):
        if session.kind is SessionKind.OTHER_LOGIN or session.uid == 0:
            continue
        needs = _needs(host, session, loss.former_grants)
        if loss.has_unreadable_grant and session.kind is SessionKind.COCKPIT:
            needs = Needs(root=needs.root or session.has_root_bridge, login=True)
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
