# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The sudo and polkit rules of a grant. Where sudo or polkit can check the time, the rules hold the grant's end too."""

import re
from typing import Container, Dict, List, Sequence

from ..._base.plan import File
from ..._catalog import application_rules, catalog, managed_files
from ..._formats import marker, polkit, sudoers_writer
from ..._host import cockpit, overrides, pins, polkit_files
from ..._host.sudo import dropins, program
from ..._host.view import Host
from . import state
from .state import AREA, Grant


def rule_files(host: Host, grant: Grant) -> List[File]:
    """Return a grant's two sudoers files and its polkit file. A file that would have no rules is planned as absent."""
    paths = state.rule_paths(grant.name)
    applications = _installed_applications(host, grant)
    bridges: Sequence[str] = ()  # the programs by which Cockpit would start root's bridge for the grant's people
    if grant.superuser:
        bridges = overrides.bridge_programs(host)
    polkit_rules = _polkit_rules(host, grant, applications, bridges)

    superuser_file = File(paths.sudo_superuser)
    if grant.sudo or "sudo" in bridges:
        superuser_file = _sudoers_file(grant, paths.sudo_superuser, _superuser_rules(host, grant))

    applications_file = File(paths.sudo_applications)
    if applications:
        rules = _application_rules(host, grant, applications)
        applications_file = _sudoers_file(grant, paths.sudo_applications, rules)

    if not polkit_files.is_installed(host):
        polkit_rules = []
    return [superuser_file, applications_file, polkit_files.rules_file(host, paths.polkit, AREA, polkit_rules)]


def interim_removals(host: Host, planned_rules: Sequence[File]) -> List[File]:
    """Return the removals that must come before all other writes, to keep the states in between safe.

    A grant's sudoers file is removed first if it is about to change and it uses an alias that is about to change too.
    Otherwise the old grant would give the new alias's commands for a moment.
    """
    current = host.current()
    changing_paths = []
    for file in planned_rules:
        if not file.path.startswith(managed_files.GRANT_PREFIXES):
            continue
        old_file = current.file(file.path)
        if old_file.exists and old_file != file:
            changing_paths.append(file.path)
    if not changing_paths:
        return []

    changing_aliases = set()
    for alias, application in catalog.Catalog.for_host(current).applications.items():
        if current.file(application.path) != host.file(application.path):
            changing_aliases.add(alias)
    return [File(path) for path in changing_paths if _grants_any(host, current.text(path), changing_aliases)]


def _grants_any(host: Host, sudoers_text: str, aliases: Container[str]) -> bool:
    """Return True if the sudoers text gives anyone one of these aliases."""
    for held_aliases in catalog.parse_holders(host, sudoers_text).values():
        if any(alias in aliases for alias in held_aliases):
            return True
    return False


def _installed_applications(host: Host, grant: Grant) -> List[catalog.Application]:
    """Return those of a grant's applications that the host has."""
    host_catalog = catalog.Catalog.for_host(host)
    applications = []
    for name in grant.applications:
        application = host_catalog.find(name)
        if application:
            applications.append(application)
    return applications


def _polkit_rules(
    host: Host, grant: Grant, applications: Sequence[catalog.Application], bridges: Sequence[str]
) -> List[polkit.PolkitRule]:
    """Return the polkit rules for the applications' services, and for root's bridge if pkexec starts it.

    `bridges` names the programs by which the grant gives root, and is empty if it gives none.
    """
    holders = {application.alias: grant.people for application in applications}
    rules = application_rules.polkit_rules(host, holders, catalog.Catalog.for_host(host))
    if "pkexec" in bridges:
        rules.append(polkit.make_rule(grant.people, [polkit_files.ROOT_BRIDGE], "auth_self"))
    if not grant.end:
        return rules
    return [{**rule, "until": grant.end} for rule in rules]


def _sudoers_file(grant: Grant, path: str, rules: str) -> File:
    """Return a sudoers drop-in with the grant's marker and these rules, or an absent file if there are no rules."""
    if not rules:
        return File(path)
    details: Dict[str, object] = {"name": grant.name, "until": grant.until}
    if grant.sudo:  # if the record is lost, these say whose commands must end
        details.update(uids=pins.ids_of(grant.user_pins), gids=pins.ids_of(grant.group_pins))
    header = marker.header(AREA, grant.owner, **details)
    return dropins.dropin(path, header + rules)


def _not_after(host: Host, grant: Grant) -> str:
    """Return the grant's end as sudo's NOTAFTER takes it. It is empty if there is no end, or if sudo lacks NOTAFTER."""
    if not program.dialect(host).has_not_after:
        return ""
    return re.sub("[-:T]", "", grant.until)  # 2027-01-15T18:00:00Z becomes 20270115180000Z


def _superuser_rules(host: Host, grant: Grant) -> str:
    """Return the sudoers text that gives the grant's people all of sudo, or only Cockpit's bridge, by password."""
    who = program.format_people(host, AREA, grant.people)
    bridge = cockpit.bridge_path(host)
    command, runas = f"{bridge} --privileged", "root"
    if grant.sudo:
        command, runas = "ALL", "ALL:ALL"
    rule = sudoers_writer.format_rule(who, [command], password=True, runas=runas, not_after=_not_after(host, grant))
    return sudoers_writer.format_requiretty_exemption(bridge, program.dialect(host)) + rule


def _application_rules(host: Host, grant: Grant, applications: Sequence[catalog.Application]) -> str:
    """Return the sudoers text that gives these applications to the grant's users and groups.

    They also get NethServer's alias NSAPI_PUBLIC, if the host defines it.
    """
    host_catalog = catalog.Catalog.for_host(host)
    aliases = {application.alias for application in applications}
    if host_catalog.defines(catalog.PUBLIC):
        aliases.add(catalog.PUBLIC)
    group_labels = ["%" + name for name in grant.groups]
    holders = dict.fromkeys([*grant.users, *group_labels], aliases)
    return application_rules.sudoers_rules(
        host, holders, host_catalog.aliases_needing_password(), _not_after(host, grant)
    )
