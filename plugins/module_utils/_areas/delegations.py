"""`delegations` and `admins`: who holds which routes. The stored prop is expanded anew in each run."""

from typing import Callable, Dict, Iterable, List, NamedTuple, Optional, Sequence, Tuple

from .._base import values
from .._base.errors import Errors
from .._base.fields import Layer, MapOf, Maybe, Members, Nested, Record, words
from .._base.plan import Plan
from .._base.values import Options, People
from .._formats import esmith, marker
from .._formats.esmith import Delegations
from .._host import names, store
from .._host.machine import Host
from .._host.sudo import catalog
from .._host.sudo.tree import DROPINS
from .support import perms, requests
from .support.area import Area


class Routes(MapOf[List[str]]):
    short_forms = ("string",)

    def __init__(self, description: str = "") -> None:
        super().__init__(values.group, words(catalog.route_name, "", r",:\s"), description)

    def read(self, layers: Sequence[Layer], errors: Errors) -> Delegations:
        parsed = [
            Layer(where, esmith.parse_prop(value) if isinstance(value, str) else value) for where, value in layers
        ]
        return super().read(parsed, errors)


class Request(NamedTuple):
    """What is None stays as it is stored."""

    delegations: Optional[Delegations] = None
    admins: Optional[People] = None
    mode: str = "replace"  # or "add", or "remove"
    database: Optional[str] = None
    owner: str = ""  # by default the one that it has


class DelegationsArea(Area):
    FOLLOWS = ("applications",)
    FOLDERS = (DROPINS,)

    delegations = Maybe(
        Routes(
            "For each group, its applications. NethServer's text for that, V(g1:web:backup,g2:web), works too, and so"
            " do the names of its system modules. It replaces all delegations.",
        )
    )
    admins = Maybe(Nested(Members, "Those who hold every application. That is not root."))

    def plan(self, host: Host) -> Plan:
        admins = self.admins.people if self.admins else None
        if catalog.is_nethserver(host):  # it always has admins, and its defaults may be more than there are now
            admins = None if "admins" in self.pruned else admins
        elif "admins" in self.pruned and "delegations" in self.pruned:
            stored = store.Store(host, None)
            return perms.removal(stored) if stored.is_expanded() else Plan()
        is_given = self.delegations is not None or admins is not None
        return plan_request(host, Request(self.delegations, admins, owner=marker.POLICY if is_given else ""))

    @staticmethod
    def may_hold(host: Host, key: str) -> bool:
        return bool(getattr(store.Store(host, None), key))


class _ModuleOptions(Record):
    groups = Maybe(Routes())
    prop = Maybe(Routes())
    admins = Maybe(Nested(Members))


def plan_one(host: Host, options: Options) -> Plan:
    given = _ModuleOptions.from_options(options)
    return plan_request(
        host,
        Request(
            delegations=given.groups if given.prop is None else given.prop,
            admins=given.admins.people if given.admins else None,
            mode="remove" if options["state"] == "absent" else "replace" if options["exclusive"] else "add",
            database=values.path("db", options["db"]) if options["db"] else None,
        ),
    )


def plan_request(host: Host, request: Request) -> Plan:
    stored = store.Store(host, request.database)
    given = request.delegations is not None or request.admins is not None
    if not given and not stored.is_expanded():
        return Plan()
    known, skipped = catalog.Catalog.of(host), requests.skipped_aliases(host)
    if request.delegations is not None:
        if request.mode != "remove":
            _check_routes(host, request.delegations, stored.delegations)
        given_groups = _as_stored(host, request.delegations, stored.delegations, True, request.mode)
        respelled: Delegations = {}
        for group, name in given_groups:
            respelled.setdefault(group, []).extend(request.delegations[name])
        stored.delegations = _delegations_after(stored.delegations, respelled, request.mode)
    if request.admins is not None:
        admins = (
            [name for name, _given in _as_stored(host, new, old, is_group, request.mode)]
            for new, old, is_group in zip(request.admins, stored.admins, (False, True))
        )
        stored.admins = People(*map(_COMBINE[request.mode], stored.admins, admins))
    if catalog.is_nethserver(host):
        from .support import nethserver

        plan = nethserver.plan(host, known, stored, skipped)
    else:
        plan = perms.plan(host, known, stored, skipped, request.owner or stored.owner or marker.MODULE)
    users, groups = request.admins or People()
    unknown = names.unknown(host, People(users, [*(request.delegations or ()), *groups]))
    return plan._replace(warnings=[*plan.warnings, *(unknown if request.mode != "remove" else ())])


def _as_stored(
    host: Host, given: Iterable[str], stored: Iterable[str], is_group: bool, mode: str
) -> List[Tuple[str, str]]:
    """Each stored name that a given one means, with that one. To replace them, the given spelling serves."""
    pairs = []
    for name in given:
        same = [] if mode == "replace" else [one for one in stored if names.are_same(host, name, one, is_group)]
        pairs += [(one, name) for one in (same if mode == "remove" else same[:1]) or [name]]
    return pairs


_COMBINE: Dict[str, Callable[[Sequence[str], Sequence[str]], List[str]]] = {
    "add": lambda old, given: values.unique([*old, *given]),
    "remove": lambda old, given: [name for name in old if name not in given],
    "replace": lambda _old, given: list(given),
}


def _delegations_after(old: Delegations, given: Delegations, mode: str) -> Delegations:
    result = {} if mode == "replace" else dict(old)
    for group, routes in given.items():
        held = old.get(group, [])
        # Routes that share an alias are one route, however they were spelled.
        spelling = {catalog.alias_of(route): route for route in held}
        same = values.unique(spelling.get(catalog.alias_of(route), route) for route in routes)
        result[group] = _COMBINE[mode](held, same if same or mode != "remove" else held)
    return {group: routes for group, routes in result.items() if routes}


def _check_routes(host: Host, given: Delegations, stored: Delegations) -> None:
    known, skipped = catalog.Catalog.of(host), requests.skipped_aliases(host)
    is_complete = any(request.is_complete for request in host.requests(requests.Applications))
    for group, routes in given.items():
        excused = () if is_complete else stored.get(group, ())
        for route in routes:
            if not (known.find(route) or catalog.alias_of(route) in skipped or route in excused):
                raise known.unknown(route)
