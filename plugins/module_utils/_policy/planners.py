"""What the modules that reach several areas plan."""

import functools
from typing import Callable, List

from .._areas.support.area import area_class
from .._base.errors import Errors
from .._base.paths import UPKEEP
from .._base.plan import Plan
from .._base.values import Options
from .._host.machine import Host
from . import keys, policy, remains
from .index import AREAS
from .order import ORDER

Planners = List[Callable[[Host], Plan]]


def of_policy(options: Options) -> Planners:
    errors = Errors()
    whole = policy.read(keys.layers_of(options), errors, bool(options.get("prune")))
    errors.refuse()
    planners: Planners = [area.plan for area in whole.areas.values()]
    if options.get("prune") is None:
        planners.append(functools.partial(remains.plan, whole, options.get("_prefix") or ""))
    return planners


def followers_of(key: str) -> Planners:
    """The plans that keep shared files in step with one that a single-purpose module writes."""
    names = (name for name in ORDER if key in AREAS[name].follows)
    return [area_class(name)({}, Errors()).plan for name in names]


def of_upkeep(keeps_locks: bool) -> Planners:
    """The plans that bring grants and locks up to date, after time has passed or files were put back."""
    from .._areas import locked_users

    def where_needed(planner: Callable[[Host], Plan], host: Host) -> Plan:
        return planner(host) if host.is_file(UPKEEP) else Plan()

    locks = functools.partial(locked_users.plan_again, keeps_todays=keeps_locks)
    planners: Planners = [area_class("grants")({}, Errors()).plan, *followers_of("grants"), locks]
    return [functools.partial(where_needed, planner) for planner in planners]
