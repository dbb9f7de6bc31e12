"""`grants`: applications, login or root for people and groups, with an end that the host keeps by itself."""

import functools
from typing import Any, Dict, Iterator, List, Mapping, Optional, Sequence

from .._base import times, values
from .._base.errors import Errors, Refusal
from .._base.fields import Layer, MapOf, Maybe, Members, Nested, Scalar, flag, words
from .._base.paths import UPKEEP
from .._base.plan import File, Plan
from .._base.values import Options
from .._formats import marker
from .._host import grants, locked, names, overrides, polkit_files
from .._host.grants import Grant
from .._host.machine import Host
from .._host.sudo import catalog, program
from .support import requests
from .support.area import Area

_name = values.pattern(
    r"[A-Za-z0-9][A-Za-z0-9_.@-]{0,99}", "cannot name a grant. Use up to 100 letters, digits and '_.@-'."
)


class End(Scalar[str]):
    """Empty text is what a template leaves when its input is missing, and must not pass for "no end"."""

    def read(self, layers: Sequence[Layer], errors: Errors) -> str:
        for layer in (layer for layer in layers if layer.value is not None and values.is_empty(layer.value)):
            errors.add(values.refused(layer.where, layer.value, "is empty. Give a time, or for no end leave it out."))
        return super().read(layers, errors)


class Wanted(Members):
    applications = words(catalog.route_name, "Applications, as in a delegation.", r",\s")
    login = flag("Whether they pass the allow lists of C(login). The deny list and a lock still refuse them.")
    superuser = flag("Whether they can turn on administrative access with their own password. That is all of root.")
    until = End(
        times.end,
        "",
        "When the host takes the grant away: a time with its zone, as in V(2027-01-15T18:00:00Z), or a date, for"
        " the end of that day in UTC. Without it, the grant has no end.",
    )
    reason = Scalar(values.text, "", "Why it was given, for the plan and the audit.")

    def faults(self) -> Iterator[Refusal]:
        if self.is_whole and not (self.people and (self.applications or self.login or self.superuser)):
            yield Refusal(f"{self.where}: grants nothing. Name people, and applications, login or superuser.")

    def as_grant(self, name: str, owner: str) -> Grant:
        return Grant(name, owner, **{key: getattr(self, key) for key in self.declared()})


class GrantsArea(Area):
    FOLLOWS = ("applications", "superuser")
    FOLDERS = (grants.FOLDER,)

    grants = Maybe(MapOf(_name, Nested(Wanted), "By name, access for people or groups that may have an end."))

    def plan(self, host: Host) -> Plan:
        if self.grants is None:
            return _plan(host, {})
        gone = [name for name, grant in grants.stored(host).items() if grant.owner == marker.POLICY]
        given = {name: wanted.as_grant(name, marker.POLICY) for name, wanted in self.grants.items()}
        return _plan(host, {**dict.fromkeys(gone), **given})


def plan_one(host: Host, options: Options) -> Plan:
    name, is_present = _name("name", options["name"]), options["state"] == "present"
    grant = Wanted.from_options(options, f"grant {name}").as_grant(name, marker.MODULE) if is_present else None
    plan, old = _plan(host, {name: grant}), grants.stored(host).get(name)
    warnings = list(plan.warnings)
    if grant and grant.has_ended(host):
        warnings.append(f"grant {name}: it ended at {grant.until}, so it gives nothing.")
    if not grant and not old and grants.stored(host):
        warnings.append(f"grant {name}: this host has none of that name. It has: {values.some(grants.stored(host))}.")
    if old and old.owner == marker.POLICY:
        warnings.append(f"grant {name}: it was the policy's, and the next rollout brings it back. Change it there too.")
    return plan._replace(warnings=warnings)


def _plan(host: Host, given: Mapping[str, Optional[Grant]]) -> Plan:
    """A stored grant that is not given stays until its end."""
    if not given and not grants.stored(host) and not host.is_file(UPKEEP):  # no grant has ever been here
        return Plan()
    from .support import expiry, gates, grant_rules

    wanted = {**grants.stored(host), **given}
    live = {name: grant for name, grant in wanted.items() if grant and not grant.has_ended(host)}
    warnings = [text for name, grant in live.items() for text in _warnings(host, grant, is_given=name in given)]
    records = [grant.file() for grant in live.values()]
    rules = [file for grant in live.values() for file in grant_rules.files(host, grant)]
    kept = {file.path for file in rules}
    rules += [File(path) for path in grants.rules_in_place(host) if path not in kept]
    records += [File(grants.path_of(name)) for name in wanted if name not in live]
    timers = expiry.plan(host, (grant.end for grant in live.values() if grant.end))
    # What ends a grant comes before what gives it, and goes after it.
    first, last = ([file for file in [*records, *timers.files] if file.exists == exists] for exists in (True, False))
    lapsed = [grant for name, grant in grants.stored(host.today()).items() if live.get(name) != grant]
    return timers._replace(
        files=[*first, *rules, *gates.renewed(host.with_files(records)), *last],
        interim=grant_rules.revocations(host, rules),
        warnings=warnings,
        evictions=[functools.partial(_lapsed_sessions, lapsed)] if lapsed else [],
        needs_upkeep=bool(live),
        report={"grants": _described(host, wanted, given)},
    )


def _lapsed_sessions(lapsed: Sequence[Grant], host: Host) -> Sequence[object]:
    from .._access import lapses

    return lapses.sessions(lapsed, host)


def _described(
    host: Host, wanted: Mapping[str, Optional[Grant]], given: Mapping[str, Optional[Grant]]
) -> List[Dict[str, Any]]:
    today = grants.stored(host.today())
    return [
        {**grant.described(host), "changed": today.get(name) != (None if grant.has_ended(host) else grant)}
        for name, grant in wanted.items()
        if grant and (name in given or grant != today.get(name))
    ]


def _warnings(host: Host, grant: Grant, is_given: bool) -> Iterator[str]:
    """Refuse what is given, and cannot be as it says."""
    known, skipped = catalog.Catalog.of(host), requests.skipped_aliases(host)
    for name in grant.applications:
        if not known.find(name) and catalog.alias_of(name) not in skipped:
            if is_given:
                raise known.unknown(name)
            yield f"The grant {grant.name} names {name!r}, which this host lacks, so that grants nothing."
    if not is_given:
        return
    yield from names.unknown(host, grant.people)
    held = {user.name for user in locked.users(host)}
    for name in (name for name in grant.users if names.resolve(host, name, is_group=False).name in held):
        yield f"{values.origin(name)}: {name} is locked, so this grants nothing. Lift the lock first."
    if grant.end and not host.has_systemd():
        cure = "needs systemd, which this host does not run: nothing would end it. Leave it out, and revoke by hand."
        raise values.refused(values.origin(grant.until), grant.until, cure)
    bridges = overrides.bridge_programs(host) if grant.superuser else None
    if bridges is not None and not _has_bridge(host, bridges):
        yield (
            f"The grant {grant.name} cannot be used in Cockpit, which here works with neither sudo nor pkexec."
            " Give superuser.bridges one that works: before sudo-rs 0.2.11, that is pkexec."
        )


def _has_bridge(host: Host, bridges: Sequence[str]) -> bool:
    has_sudo = "sudo" in bridges and not program.dialect(host).lacks_askpass
    return has_sudo or ("pkexec" in bridges and polkit_files.is_installed(host))
