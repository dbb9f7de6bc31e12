"""On NethServer, its own template has the last word on 55_nsapi_perms: predict it, signal it, check it."""

import contextlib
from typing import Container, List

from ..._base import values
from ..._base.errors import Refusal
from ..._base.plan import Action, File, Plan
from ..._formats import marker, override
from ..._host.machine import Host
from ..._host.store import AREA, ESMITH_DATABASES, Store
from ..._host.sudo import catalog, dropins, faults
from ..._host.sudo.catalog import Catalog, Holders
from ..._host.sudo.tree import Tree
from . import perms

MANIFESTS = "/usr/share/cockpit/nethserver/applications"
SIGNAL = Action(["/sbin/e-smith/signal-event", "delegation-save"], rewrites=[catalog.PERMS])


def plan(host: Host, known: Catalog, stored: Store, skipped: Container[str]) -> Plan:
    _check_store(stored)
    # The template would turn a route that this host lacks into an undefined alias.
    stored.delegations = {
        group: [catalog.RENAMED.get(name, name) for name in names if catalog.alias_of(name) not in skipped]
        for group, names in stored.delegations.items()
    }
    stored.delegations = {group: names for group, names in stored.delegations.items() if names}
    holders = _predicted(host, known, stored)
    admins = perms.admin_holders(stored)
    # The template gives admins only the applications that have a manifest.
    unlisted = {alias for alias, route in known.routes.items() if route.is_ours} - holders[admins[0]]
    extra = marker.header(AREA) + perms.render(host, dict.fromkeys(admins, unlisted), set())
    present = host.text(catalog.PERMS)
    text = present if catalog.holders_in(host, present) == holders else perms.render(host, holders, set())
    by_route = {
        who: {alias.replace(catalog.SYSTEM_PREFIX, catalog.PREFIX) for alias in held} for who, held in holders.items()
    }
    by_route.update((admin, set(known.routes)) for admin in admins)
    database = stored.file()
    return Plan(
        files=[
            database,
            dropins.dropin(catalog.PERMS, text),
            dropins.dropin(catalog.ADMIN_PERMS, extra) if unlisted else File(catalog.ADMIN_PERMS),
            *perms.polkit_file(host, known, by_route),
        ],
        interim=perms.revocations(host, known, holders, ""),
        databases=[database.path],
        actions=[SIGNAL],
        checks=[lambda: _check_result(host.reread(), holders)],
        warnings=[
            f"The application {name} has a manifest but no sudoers alias, so only root can use it."
            " Define it under applications."
            for name in _manifests(host)
            if not known.defines(catalog.alias_of(name))
        ],
        report={"prop": stored.prop()},
    )


def _check_store(stored: Store) -> None:
    if stored.path not in ESMITH_DATABASES:
        raise values.refused("db", stored.path, "is not the database that NethServer's templates read. Leave db out.")
    if len(stored.admins.users) != 1 or len(stored.admins.groups) != 1:
        raise values.refused(
            "admins", dict(stored.admins._asdict()), "does not fit NethServer. Give one user and one group."
        )
    for name in [*stored.delegations, *stored.admins.users, *stored.admins.groups]:
        if name.count(" ") > 1 or set(name) & set("\\=()!#"):
            raise values.refused(AREA, name, "is a name that NethServer's template cannot quote. Use a simpler group.")


def _predicted(host: Host, known: Catalog, stored: Store) -> Holders:
    holders = {"%" + group: {catalog.PUBLIC} for group in catalog.PUBLIC_GROUPS}
    for group, names in stored.delegations.items():
        aliases = holders.setdefault("%" + values.group(stored.path, group), {catalog.PUBLIC})
        for name in names:
            alias = catalog.alias_of(name, catalog.PREFIX if name.startswith("nethserver-") else catalog.SYSTEM_PREFIX)
            if not known.defines(alias):
                raise values.refused(f"{AREA}.{group}", name, f"would be {alias}, which no file defines. Take it away.")
            aliases.add(alias)
    listed = {catalog.alias_of(name) for name in _manifests(host)}
    for admin in perms.admin_holders(stored):
        holders.setdefault(admin, set()).update({catalog.ADMINS, catalog.PUBLIC, *listed})
    return holders


def _manifests(host: Host) -> List[str]:
    """The template goes by each one's id, and passes over one that it cannot read."""
    ids = []
    for path in (path for path in host.files_in(MANIFESTS) if path.endswith(".json")):
        with contextlib.suppress(Refusal):
            ids.append(override.parse(path, host.content(path) or b"").get("id"))
    return [str(one) for one in ids if one]


def _check_result(host: Host, predicted: Holders) -> None:
    """The event runs no visudo, and reports success whatever it wrote."""
    tree = Tree.of(host)
    found = [*faults.of_syntax(host, catalog.PERMS, strict=False), *faults.of_files(tree)]
    problems = [fault.problem for fault in found if catalog.PERMS in fault.paths or not fault.paths]
    made = catalog.holders_in(host, host.text(catalog.PERMS))
    differing = sorted(who for who in {*made, *predicted} if made.get(who) != predicted.get(who))
    if differing:
        problems.append(f"Its grants to {', '.join(differing)} are not those of the prop.")
    if problems:
        raise Refusal(f"delegation-save made a wrong {catalog.PERMS}. {' '.join(problems)} Check its custom templates.")
