"""What only a look at several keys together shows. On a host, planning finds the same."""

import time
from typing import Dict, Iterator, List, Optional, Type, TypeVar

from .._areas import conf
from .._areas.applications import ApplicationsArea
from .._areas.delegations import DelegationsArea
from .._areas.expect import ExpectArea
from .._areas.grants import GrantsArea, Wanted
from .._areas.locked_users import LockedUsersArea
from .._areas.login import LoginArea
from .._base import times, values
from .._base.errors import OVERRIDE, nearest
from .._host.sudo import catalog
from .policy import Policy

T = TypeVar("T")


def errors(policy: Policy, allow_lockout: bool) -> Iterator[str]:
    wanted, login = _area(policy, conf.ConfArea), _area(policy, LoginArea)
    owned = [setting for area in policy.areas.values() for setting in area.settings()]
    yield from map(str, conf.contradictions((wanted.conf if wanted else None) or {}, owned))
    if login and login.is_whole and not allow_lockout:
        yield from login.login.lockouts()
    locks = _area(policy, LockedUsersArea)
    if locks and "root" in (locks.locked_users or ()) and not allow_lockout:
        yield f"{locks.where}: 'root' would be left without Cockpit and sudo. {OVERRIDE}"


def doubts(policy: Policy) -> Iterator[str]:
    for grant in filter(_has_ended, _grants(policy).values()):
        yield f"{grant.where}: ended at {grant.until}, and gives nothing. Remove it."
    yield from _unknown_applications(policy)


def _grants(policy: Policy) -> Dict[str, Wanted]:
    area = _area(policy, GrantsArea)
    return (area.grants if area else None) or {}


def _has_ended(grant: Wanted) -> bool:
    return bool(grant.until) and times.seconds(grant.until) <= time.time()


def _unknown_applications(policy: Policy) -> Iterator[str]:
    """Only a host knows the applications that packages and the application module define."""
    defined, delegated, expected = (
        _area(policy, ApplicationsArea),
        _area(policy, DelegationsArea),
        _area(policy, ExpectArea),
    )
    if defined and not defined.is_whole:
        return
    names = list(defined.applications) if defined else []
    aliases = set(map(catalog.alias_of, names))
    used: List[str] = [
        route for routes in ((delegated.delegations if delegated else None) or {}).values() for route in routes
    ]
    used += [name for grant in _grants(policy).values() if not _has_ended(grant) for name in grant.applications]
    used += [subject for one in (expected.expect if expected else ()) for subject in (*one.can, *one.cannot)]
    for name in used:
        is_call = name.startswith(("/", "cockpit-task ")) or " " in name.partition(".")[0]
        if not is_call and catalog.alias_of(name.partition(".")[0]) not in aliases:
            meant = nearest(name, names, cutoff=0.6)
            yield (
                f"{values.origin(name)}: {name!r} is no application of this policy, so a host that does not"
                " have it from elsewhere will refuse it." + (f" Did you mean {meant!r}?" if meant else "")
            )


def _area(policy: Policy, kind: Type[T]) -> Optional[T]:
    return next((area for area in policy.areas.values() if isinstance(area, kind)), None)
