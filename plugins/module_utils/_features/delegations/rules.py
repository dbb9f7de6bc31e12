# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Expands the stored delegations into the drop-in 55_nsapi_perms, and into the polkit rules for their services.

A holder is a user or a %group that has been given applications.
"""

from typing import Container, Dict, List, Set, Tuple

from ..._base import values
from ..._base.plan import File, Plan
from ..._catalog import application_rules, catalog, managed_files
from ..._catalog.catalog import Catalog, Holders
from ..._formats import marker
from ..._host import names, polkit_files
from ..._host.sudo import dropins, program
from ..._host.view import Host
from .state import AREA, DelegationStore


def plan(
    host: Host, host_catalog: Catalog, store: DelegationStore, skipped_aliases: Container[str], owner: str
) -> Plan:
    """Plan the delegations' database, and their sudoers and polkit rules, on a host that is not NethServer.

    `skipped_aliases` are the applications that this host skips, whose absence needs no warning.
    """
    holders, warnings = _expand_delegations(host, host_catalog, store, skipped_aliases)
    header = marker.header(AREA, owner, db=store.path)
    database = store.file()
    sudoers_rules = application_rules.sudoers_rules(host, holders, host_catalog.aliases_needing_password())
    return Plan(
        files=[
            database,
            dropins.dropin(catalog.PERMS, header + sudoers_rules),
            *polkit_rule_files(host, host_catalog, holders),
        ],
        interim=interim_rules(host, host_catalog, holders, header),
        databases=[database.path],
        warnings=warnings,
        report={"prop": store.prop()},
    )


def plan_removal(store: DelegationStore) -> Plan:
    """Plan the removal of all delegations and admins, and of their rules."""
    database = store.clear()
    return Plan(
        files=[File(catalog.PERMS), File(managed_files.POLKIT_SERVICES), database],
        databases=[database.path],
        report={"prop": ""},
    )


def interim_rules(host: Host, host_catalog: Catalog, holders: Holders, header: str) -> List[File]:
    """Return a temporary 55_nsapi_perms, to be in force while the applications' files are being rewritten.

    It gives each holder (a user or %group) only the applications that they hold both before and after the change. So
    someone who loses an application never gets its new commands, and someone who gains it never gets its old ones.
    Return no file if the change redefines no application that someone holds now.
    """
    current_host = host.current()
    redefined_aliases = set()
    for alias, application in host_catalog.applications.items():
        if current_host.file(application.path) != host.file(application.path):
            redefined_aliases.add(alias)
    old_holders: Holders = {}
    if redefined_aliases:
        old_holders = catalog.parse_holders(host, current_host.text(catalog.PERMS))
    new_holders = {_canonical_holder(host, holder): aliases for holder, aliases in holders.items()}
    if not any(aliases & redefined_aliases for aliases in old_holders.values()):
        return []

    lasting_holders = {}
    for holder, old_aliases in old_holders.items():
        lasting_aliases = old_aliases & new_holders.get(holder, set())
        if lasting_aliases:
            lasting_holders[holder] = lasting_aliases
    old_catalog = Catalog.for_host(current_host)
    aliases_with_password = old_catalog.aliases_needing_password() | host_catalog.aliases_needing_password()
    text = application_rules.sudoers_rules(host, lasting_holders, aliases_with_password, old_catalog=old_catalog)
    return [dropins.dropin(catalog.PERMS, header + text)]


def _canonical_holder(host: Host, holder: str) -> str:
    """Return a user or %group as the host spells it, which is how the existing rules name it."""
    if holder.startswith("%"):
        return "%" + names.resolve(host, holder.lstrip("%"), is_group=True).name
    return names.resolve(host, holder, is_group=False).name


def polkit_rule_files(host: Host, host_catalog: Catalog, holders: Holders) -> List[File]:
    """Return the polkit file that lets holders run systemctl without sudo on their applications' services.

    The list has that one file, or its removal if it would have no rules. It is empty if the host has no polkit.
    """
    if not polkit_files.is_installed(host):
        return []

    holders_by_alias: Dict[str, List[str]] = {}
    for holder, aliases in holders.items():
        for alias in aliases:
            holders_by_alias.setdefault(alias, []).append(holder)
    people_by_alias = {}
    for alias, application in host_catalog.applications.items():
        if application.services and alias in holders_by_alias:
            people_by_alias[alias] = names.split_labels(holders_by_alias[alias])
    polkit_rules = application_rules.polkit_rules(host, people_by_alias, host_catalog)
    return [polkit_files.rules_file(host, managed_files.POLKIT_SERVICES, AREA, polkit_rules)]


def admin_holders(store: DelegationStore) -> List[str]:
    """Return the admins as %groups and then users.

    Other programs write the database too, so its names are validated like names from a playbook.
    """
    holders = ["%" + group for group in values.groups(store.path, store.admins.groups)]
    return holders + values.users(store.path, store.admins.users)


def _expand_delegations(
    host: Host, host_catalog: Catalog, store: DelegationStore, skipped_aliases: Container[str]
) -> Tuple[Holders, List[str]]:
    """Return the aliases of each holder, and a warning for each delegated application that the host lacks.

    If the host defines NSAPI_PUBLIC, every holder gets that too, and so do NethServer's groups of all users.
    """
    public_aliases: Set[str] = set()
    holders: Holders = {}
    if host_catalog.defines(catalog.PUBLIC):
        public_aliases.add(catalog.PUBLIC)
        for group in catalog.PUBLIC_GROUPS:
            # A group that does not exist has no id, so only a sudo that reads quoted names can name it.
            if host.group(group) or program.dialect(host).reads_quoted_names:
                holders["%" + group] = set(public_aliases)

    warnings = []
    for group, application_names in store.delegations.items():
        aliases = holders.setdefault("%" + values.group(store.path, group), set(public_aliases))
        for name in application_names:
            application = host_catalog.find(name)
            if application:
                aliases.add(application.alias)
            elif catalog.alias_for_name(name) not in skipped_aliases:
                warnings.append(f"{group!r} is delegated {name!r}, which this host lacks, so that grants nothing.")

    admin_aliases = {*host_catalog.applications, *public_aliases}
    if host_catalog.defines(catalog.ADMINS):
        admin_aliases.add(catalog.ADMINS)
    for admin in admin_holders(store):
        holders[admin] = admin_aliases
    return holders, warnings
