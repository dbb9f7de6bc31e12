"""`delegations` and `admins`: who holds which routes. The stored prop is expanded anew in each run."""

from typing import Callable, Container, Dict, List, NamedTuple, Optional, Sequence

from .._base import values
from .._base.errors import did_you_mean
from .._base.plan import Plan
from .._base.values import Options, People
from .._formats import esmith
from .._formats.esmith import Delegations
from .._host import store
from .._host.machine import Host
from .._host.sudo import catalog
from .support import perms


class Request(NamedTuple):
    """What is None stays as it is stored."""

    option: str = "delegations"
    delegations: Optional[Delegations] = None
    admins: Optional[People] = None
    mode: str = "replace"  # or "add", or "remove"
    database: Optional[str] = None
    skipped: Container[str] = ()  # aliases of the applications that this host lacks
    knows_applications: bool = False  # the run lists every application, so a stored route is no excuse


def plan(host: Host, options: Options, skipped: Sequence[str]) -> Plan:
    return plan_request(
        host,
        Request(
            delegations=read_delegations("delegations", options["delegations"]) if "delegations" in options else None,
            admins=read_admins(options["admins"]) if "admins" in options else None,
            skipped={catalog.alias_of(name) for name in skipped},
            knows_applications="applications" in options,
        ),
    )


def plan_one(host: Host, options: Options) -> Plan:
    option = "groups" if options["prop"] is None else "prop"
    return plan_request(
        host,
        Request(
            option=option,
            delegations=None if options[option] is None else read_delegations(option, options[option]),
            admins=None if options["admins"] is None else read_admins(options["admins"]),
            mode="remove" if options["state"] == "absent" else "replace" if options["exclusive"] else "add",
            database=values.path("db", options["db"]) if options["db"] else None,
        ),
    )


def read_delegations(where: str, value: object) -> Delegations:
    given = esmith.parse_prop(value) if isinstance(value, str) else values.mapping(where, value)
    delegations: Delegations = {}
    cure = "cannot name an application or a system module. Use letters, digits, '-' and '_'."
    for written, routes in given.items():
        group, place = values.group(where, written), f"{where}.{written}"
        names = [values.matching(place, name, r"[A-Za-z0-9_-]+", cure) for name in values.texts(place, routes, r",:\s")]
        delegations[group] = values.unique([*delegations.get(group, []), *names])
    return delegations


def read_admins(value: object) -> People:
    return values.people("admins", values.mapping("admins", value, ("users", "groups")))


def plan_request(host: Host, request: Request) -> Plan:
    stored = store.Store(host, request.database)
    given = request.delegations is not None or request.admins is not None
    if not given and not stored.is_expanded():
        return Plan()
    known = catalog.Catalog(host)
    if request.delegations is not None:
        if request.mode != "remove":
            _check_routes(known, request, stored.delegations)
        stored.delegations = _delegations_after(stored.delegations, request.delegations, request.mode)
    if request.admins is not None:
        stored.admins = People(*map(_COMBINE[request.mode], stored.admins, request.admins))
    if catalog.is_nethserver(host):
        from .support import nethserver

        return nethserver.plan(host, known, stored, request.skipped)
    return perms.plan(host, known, stored, request.skipped)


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


def _check_routes(known: catalog.Catalog, request: Request, stored: Delegations) -> None:
    for group, routes in (request.delegations or {}).items():
        excused = () if request.knows_applications else stored.get(group, ())
        for route in routes:
            if not (known.find(route) or catalog.alias_of(route) in request.skipped or route in excused):
                cure = "is no application or system module on this host. Define it under applications. "
                raise values.refused(f"{request.option}.{group}", route, cure + did_you_mean(route, known.names()))
