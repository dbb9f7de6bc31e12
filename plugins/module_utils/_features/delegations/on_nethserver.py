# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Delegations on NethServer, where the host's own template writes 55_nsapi_perms.

The plan predicts what the template will write, signals the event that runs it, and checks the result.
"""

import functools
from typing import Container, List, Sequence

from ..._base import values
from ..._base.errors import PolicyError
from ..._base.plan import Action, File, Hook, Plan, Stage
from ..._catalog import application_rules, catalog
from ..._catalog.catalog import Catalog, Holders
from ..._formats import marker, override
from ..._host.sudo import dropins, faults
from ..._host.sudo.tree import Tree
from ..._host.view import Host
from . import rules
from .esmith import Delegations
from .state import AREA, ESMITH_DATABASES, DelegationStore

MANIFESTS = "/usr/share/cockpit/nethserver/applications"
SIGNAL_EVENT = Action(["/sbin/e-smith/signal-event", "delegation-save"], rewrites=[catalog.PERMS])
# The template cannot quote these characters, nor more than one space in a name.
UNQUOTABLE_CHARACTERS = frozenset("\\=()!#")


def plan(host: Host, host_catalog: Catalog, store: DelegationStore, skipped_aliases: Container[str]) -> Plan:
    """Plan the database, the rules that the template will make of it, and the rules that the template lacks."""
    _refuse_what_template_cannot_write(store)
    store.delegations = _delegations_for_template(store.delegations, skipped_aliases)
    holders = _predict_holders(host, host_catalog, store)
    admins = rules.admin_holders(store)
    admin_dropin = _extra_admin_dropin(host, host_catalog, admins, holders)

    # If the template's own text already grants the right things, keep it, so that the run changes nothing.
    text = host.text(catalog.PERMS)
    if catalog.parse_holders(host, text) != holders:
        text = application_rules.sudoers_rules(host, holders, set())

    database = store.file()
    polkit_holders = _holders_for_polkit(host_catalog, holders, admins)
    return Plan(
        files=[
            database,
            dropins.dropin(catalog.PERMS, text),
            admin_dropin,
            *rules.polkit_rule_files(host, host_catalog, polkit_holders),
        ],
        interim=rules.interim_rules(host, host_catalog, holders, header=""),
        databases=[database.path],
        actions=[SIGNAL_EVENT],
        hooks=[Hook(Stage.WRITTEN, functools.partial(_check_template_result, holders))],
        warnings=_warn_of_manifests_without_alias(host, host_catalog),
        report={"prop": store.prop()},
    )


def _refuse_what_template_cannot_write(store: DelegationStore) -> None:
    """Raise PolicyError for another database, for admins other than one user and one group, or for an unsafe name."""
    if store.path not in ESMITH_DATABASES:
        raise values.invalid("db", store.path, "is not the database that NethServer's templates read. Leave db out.")
    if len(store.admins.users) != 1 or len(store.admins.groups) != 1:
        admins = {"users": store.admins.users, "groups": store.admins.groups}
        raise values.invalid("admins", admins, "does not fit NethServer. Give one user and one group.")
    for name in [*store.delegations, *store.admins.users, *store.admins.groups]:
        if name.count(" ") > 1 or set(name) & UNQUOTABLE_CHARACTERS:
            raise values.invalid(AREA, name, "is a name that NethServer's template cannot quote. Use a simpler group.")


def _delegations_for_template(delegations: Delegations, skipped_aliases: Container[str]) -> Delegations:
    """Return the delegations without the skipped applications, and with software-center renamed to packages.

    The template would turn an application that this host lacks into an undefined alias. The renamed module is known to
    NethServer's pages by the first name, and to sudoers by the second.
    """
    result: Delegations = {}
    for group, names in delegations.items():
        for name in names:
            if catalog.alias_for_name(name) not in skipped_aliases:
                result.setdefault(group, []).append(catalog.RENAMED.get(name, name))
    return result


def _predict_holders(host: Host, host_catalog: Catalog, store: DelegationStore) -> Holders:
    """Return the aliases that the template will give each user and %group. Refuse an alias that is not defined."""
    holders = {"%" + group: {catalog.PUBLIC} for group in catalog.PUBLIC_GROUPS}
    for group, names in store.delegations.items():
        aliases = holders.setdefault("%" + values.group(store.path, group), {catalog.PUBLIC})
        for name in names:
            alias = _alias_in_template(name)
            if not host_catalog.defines(alias):
                raise values.invalid(f"{AREA}.{group}", name, f"would be {alias}, which no file defines. Remove it.")
            aliases.add(alias)
    manifest_aliases = {catalog.alias_for_name(name) for name in _manifest_ids(host)}
    for admin in rules.admin_holders(store):
        holders.setdefault(admin, set()).update({catalog.ADMINS, catalog.PUBLIC, *manifest_aliases})
    return holders


def _alias_in_template(name: str) -> str:
    """Return the sudoers alias that the template grants for a name: NSAPI_SYSTEM_NAME, except for nethserver-*."""
    if name.startswith("nethserver-"):
        return catalog.alias_for_name(name)
    return catalog.alias_for_name(name, catalog.SYSTEM_PREFIX)


def _extra_admin_dropin(host: Host, host_catalog: Catalog, admins: Sequence[str], holders: Holders) -> File:
    """Return the drop-in that gives admins those of our applications that the template does not, or its removal.

    The template gives admins only the applications that have a manifest.
    """
    our_aliases = {alias for alias, application in host_catalog.applications.items() if application.is_ours}
    admin_group = admins[0]  # NethServer has one admin group and one admin user, and groups come first
    missing_aliases = our_aliases - holders[admin_group]
    text = application_rules.sudoers_rules(host, dict.fromkeys(admins, missing_aliases), set())
    if not missing_aliases:
        return File(catalog.ADMIN_PERMS)
    return dropins.dropin(catalog.ADMIN_PERMS, marker.header(AREA) + text)


def _holders_for_polkit(host_catalog: Catalog, holders: Holders, admins: Sequence[str]) -> Holders:
    """Return the aliases of each user and %group, in the form that the polkit rules look applications up by.

    NSAPI_SYSTEM_NAME becomes NSAPI_NAME, and admins get every application.
    """
    result = {}
    for holder, aliases in holders.items():
        result[holder] = {alias.replace(catalog.SYSTEM_PREFIX, catalog.PREFIX) for alias in aliases}
    for admin in admins:
        result[admin] = set(host_catalog.applications)
    return result


def _warn_of_manifests_without_alias(host: Host, host_catalog: Catalog) -> List[str]:
    """Return a warning for each installed NethServer application that has no sudoers alias."""
    warnings = []
    for name in _manifest_ids(host):
        if not host_catalog.defines(catalog.alias_for_name(name)):
            warnings.append(
                f"The application {name} has a manifest but no sudoers alias, so only root can use it."
                " Define it under applications."
            )
    return warnings


def _manifest_ids(host: Host) -> List[str]:
    """Return the id in each of NethServer's application manifests. Like the template, skip one that is unreadable."""
    ids = []
    for path in host.files_in(MANIFESTS):
        if not path.endswith(".json"):
            continue
        try:
            manifest = override.parse(path, host.content(path) or b"")
        except PolicyError:
            continue
        if manifest.get("id"):
            ids.append(str(manifest["id"]))
    return ids


def _check_template_result(predicted_holders: Holders, planned_host: Host) -> None:
    """Raise PolicyError if the template wrote invalid sudoers, or rules other than the predicted ones.

    NethServer's event runs no visudo, and reports success whatever it wrote.
    """
    host = planned_host.reread()
    tree = Tree.for_host(host)
    problems = []
    for fault in [*faults.syntax_faults(host, catalog.PERMS, strict=False), *faults.file_faults(tree)]:
        if catalog.PERMS in fault.paths or not fault.paths:
            problems.append(fault.problem)

    actual_holders = catalog.parse_holders(host, host.text(catalog.PERMS))
    wrong_holders = []
    for holder in sorted({*actual_holders, *predicted_holders}):
        if actual_holders.get(holder) != predicted_holders.get(holder):
            wrong_holders.append(holder)
    if wrong_holders:
        problems.append(f"Its grants to {', '.join(wrong_holders)} are not those of the prop.")
    if problems:
        raise PolicyError(
            f"delegation-save made a wrong {catalog.PERMS}. {' '.join(problems)} Check its custom templates."
        )
