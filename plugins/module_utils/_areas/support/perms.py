"""Expand stored delegations into 55_nsapi_perms, and into the polkit rule for their services."""

from typing import Container, Dict, List, Mapping, Optional, Sequence, Set, Tuple

from ..._base import values
from ..._base.plan import File, Plan
from ..._base.values import People
from ..._formats import marker, polkit
from ..._formats import sudoers_writer as writer
from ..._host import names, polkit_files, units
from ..._host.machine import Host
from ..._host.store import AREA, Store
from ..._host.sudo import catalog, dropins, program
from ..._host.sudo.catalog import Catalog, Holders


def plan(host: Host, known: Catalog, stored: Store, skipped: Container[str], owner: str) -> Plan:
    holders, warnings = _holders(host, known, stored, skipped)
    header = marker.header(AREA, owner, db=stored.path)
    database = stored.file()
    return Plan(
        files=[
            database,
            dropins.dropin(catalog.PERMS, header + render(host, holders, known.guarded())),
            *polkit_file(host, known, holders),
        ],
        interim=revocations(host, known, holders, header),
        databases=[database.path],
        warnings=warnings,
        report={"prop": stored.prop()},
    )


def removal(stored: Store) -> Plan:
    database = stored.emptied()
    return Plan(
        files=[File(catalog.PERMS), File(polkit_files.SERVICES), database],
        databases=[database.path],
        report={"prop": ""},
    )


def render(host: Host, holders: Holders, guarded: Set[str], not_after: str = "", old: Optional[Catalog] = None) -> str:
    """Rules that ask for a password come last, so that they win where two applications share a command.

    With `old`, they name only the aliases that it has too.
    """
    known = Catalog.of(host)

    def rules(who: Sequence[str], aliases: Set[str], password: bool) -> str:
        by_target: Dict[str, List[str]] = {}
        for part in (part for alias in sorted(aliases) for part in known.parts(alias) or [alias]):
            if old is None or (old.defines(part) and known.defines(part)):
                by_target.setdefault(catalog.target_of(part), []).append(part)
        return "".join(writer.rule(who, parts, password, one, not_after) for one, parts in sorted(by_target.items()))

    free, asking = [], []
    for holder, aliases in holders.items():
        who = program.spell_people(host, AREA, names.as_people([holder]))
        if aliases and aliases <= guarded and not program.dialect(host).is_rs:
            # Without one passwordless rule, sudo would not even tell them what they may run.
            asking.append(f"Defaults:{who[0]} listpw=never\n")
        free.append(rules(who, aliases - guarded, password=False))
        asking.append(rules(who, aliases & guarded, password=True))
    return "".join(free + asking)


def revocations(host: Host, known: Catalog, holders: Holders, header: str) -> List[File]:
    """While an alias is being changed, only those who hold it both before and after may use it."""
    today = host.today()
    redefined = {alias for alias, route in known.routes.items() if today.file(route.path) != host.file(route.path)}
    before = catalog.holders_in(host, today.text(catalog.PERMS)) if redefined else {}
    holders = {
        "%" * (who[0] == "%") + names.resolve(host, who.lstrip("%"), who[0] == "%").name: held
        for who, held in holders.items()
    }
    if not any(aliases & redefined for aliases in before.values()):
        return []
    old = Catalog.of(today)
    kept = {holder: aliases & holders.get(holder, set()) for holder, aliases in before.items()}
    rules = render(host, {who: held for who, held in kept.items() if held}, old.guarded() | known.guarded(), old=old)
    return [dropins.dropin(catalog.PERMS, header + rules)]


def polkit_file(host: Host, known: Catalog, holders: Holders) -> List[File]:
    by_alias: Dict[str, List[str]] = {}
    for holder, aliases in holders.items():
        for alias in aliases:
            by_alias.setdefault(alias, []).append(holder)
    served = (alias for alias, route in known.routes.items() if route.services and alias in by_alias)
    grants = unit_grants(host, {alias: names.as_people(by_alias[alias]) for alias in served}, known)
    return (
        [polkit_files.rules_file(host, polkit_files.SERVICES, AREA, grants)] if polkit_files.is_installed(host) else []
    )


def unit_grants(host: Host, holders: Mapping[str, People], known: Catalog) -> List[polkit.Grant]:
    """For the holders of each alias. polkit takes the first answer, so those that ask for a password come first."""
    return [
        polkit.grant(
            holders[route.alias],
            [polkit_files.MANAGE_UNITS],
            "auth_self" if route.reauthorize else "yes",
            unit=units.with_real_names(host, route.services),
            verb=units.VERBS,
        )
        for route in sorted(known.routes.values(), key=lambda route: not route.reauthorize)
        if route.services and route.alias in holders
    ]


def admin_holders(stored: Store) -> List[str]:
    """Names from a database that others write are checked like names from a playbook."""
    groups = values.groups(stored.path, stored.admins.groups)
    return [*("%" + group for group in groups), *values.users(stored.path, stored.admins.users)]


def _holders(host: Host, known: Catalog, stored: Store, skipped: Container[str]) -> Tuple[Holders, List[str]]:
    public = {catalog.PUBLIC} if known.defines(catalog.PUBLIC) else set()
    everyone = [
        group for group in catalog.PUBLIC_GROUPS if public and (host.group(group) or not program.dialect(host).is_rs)
    ]
    holders = {"%" + group: set(public) for group in everyone}
    warnings = []
    for group, routes in stored.delegations.items():
        aliases = holders.setdefault("%" + values.group(stored.path, group), set(public))
        for name in routes:
            route = known.find(name)
            if route:
                aliases.add(route.alias)
            elif catalog.alias_of(name) not in skipped:
                warnings.append(f"{group!r} is delegated {name!r}, which this host lacks, so that grants nothing.")
    everything = {*known.routes, *public, *filter(known.defines, [catalog.ADMINS])}
    holders.update((admin, everything) for admin in admin_holders(stored))
    return holders, warnings
