"""What sudo and polkit are told of one grant. Where they can read a clock, they get its end too."""

import re
from typing import Container, List, Sequence

from ..._base.plan import File
from ..._formats import marker, polkit
from ..._formats import sudoers_writer as writer
from ..._host import cockpit, grants, overrides, polkit_files
from ..._host.grants import AREA, Grant
from ..._host.machine import Host
from ..._host.sudo import catalog, dropins, program
from . import perms


def files(host: Host, grant: Grant) -> List[File]:
    of_root, of_applications, of_polkit = grants.rule_paths(grant.name)
    known = catalog.Catalog.of(host)
    routes = [route for route in map(known.find, grant.applications) if route]
    bridges = overrides.bridge_programs(host) if grant.superuser else []
    permits = perms.unit_grants(host, {route.alias: grant.people for route in routes}, known)
    permits += [polkit.grant(grant.people, [polkit_files.ROOT_BRIDGE], "auth_self")] * ("pkexec" in bridges)
    timed = [{**permit, "until": grant.end} if grant.end else permit for permit in permits]
    return [
        _dropin(grant, of_root, _root_rules(host, grant) if "sudo" in bridges else ""),
        _dropin(grant, of_applications, _application_rules(host, grant, routes) if routes else ""),
        polkit_files.rules_file(host, of_polkit, AREA, timed if polkit_files.is_installed(host) else []),
    ]


def revocations(host: Host, planned: Sequence[File]) -> List[File]:
    """While an alias is being changed, nobody has it by a grant that changes too."""
    today = host.today()
    changing = [file.path for file in planned if file.path.startswith(dropins.GRANT_PREFIXES)]
    changing = [path for path in changing if today.file(path).exists and today.file(path) not in planned]
    routes = catalog.Catalog.of(today).routes if changing else {}
    redefined = {alias for alias, route in routes.items() if today.file(route.path) != host.file(route.path)}
    return [File(path) for path in changing if _uses(host, today.text(path), redefined)]


def _uses(host: Host, text: str, aliases: Container[str]) -> bool:
    return any(alias in aliases for held in catalog.holders_in(host, text).values() for alias in held)


def _dropin(grant: Grant, path: str, rules: str) -> File:
    header = marker.header(AREA, grant.owner, name=grant.name, until=grant.until)
    return dropins.dropin(path, header + rules) if rules else File(path)


def _not_after(host: Host, grant: Grant) -> str:
    dialect = program.dialect(host)
    return "" if dialect.is_rs or dialect.version < (1, 8, 20) else re.sub("[-:T]", "", grant.until)


def _root_rules(host: Host, grant: Grant) -> str:
    who, bridge = program.spell_people(host, AREA, grant.people), cockpit.bridge(host)
    rule = writer.rule(who, [f"{bridge} --privileged"], True, "root", _not_after(host, grant))
    return writer.no_tty_needed(bridge, program.dialect(host)) + rule


def _application_rules(host: Host, grant: Grant, routes: Sequence[catalog.Route]) -> str:
    known = catalog.Catalog.of(host)
    aliases = {*(route.alias for route in routes), *filter(known.defines, [catalog.PUBLIC])}
    holders = dict.fromkeys([*grant.users, *("%" + name for name in grant.groups)], aliases)
    return perms.render(host, holders, known.guarded(), _not_after(host, grant))
