# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`grants`: applications, login or root for users and groups, with an end that the host enforces by itself."""

import functools
import time
from typing import TYPE_CHECKING, Any, Dict, List, Mapping, Optional, Sequence

from ..._base import times, values
from ..._base.fields import MapOf, Maybe, Nested
from ..._base.paths import RECONCILE_PROGRAM
from ..._base.plan import File, Hook, Plan, Stage
from ..._base.values import Options
from ..._catalog import catalog
from ..._engine.feature import ExpiredAccess, Feature, PolicyCheck
from ..._formats import marker
from ..._host import names, overrides, polkit_files
from ..._host.sudo import program
from ..._host.view import Host
from ..applications import state as application_state
from ..locked_users import state as lock_state
from . import state
from .options import GrantOptions, parse_name
from .state import Grant

if TYPE_CHECKING:
    from ..._host.sessions import Session
    from ..._model.host_model import NamedPerson

GrantsByName = Mapping[str, Optional[Grant]]  # None removes the grant of that name


class GrantsFeature(Feature):
    """Stores the policy's grants, and keeps the rules and timers of all stored grants up to date."""

    NAME = "grants"
    FOLLOWS = ("applications", "superuser")
    FOLDERS = (state.FOLDER,)

    grants = Maybe(
        MapOf(parse_name, Nested(GrantOptions), "By name, access for people or groups that may have an end.")
    )

    def plan(self, host: Host) -> Plan:
        """Plan the policy's grants. If `grants` is not set, only bring the stored grants up to date."""
        if self.grants is None:
            return _plan_grants(host, {})
        # The policy's earlier grants are removed unless it still lists them. Those of the grant module stay.
        requested: Dict[str, Optional[Grant]] = {}
        for name, grant in state.stored(host).items():
            if grant.owner == marker.POLICY:
                requested[name] = None
        for name, options in self.grants.items():
            requested[name] = options.as_grant(name, marker.POLICY)
        return _plan_grants(host, requested)

    def check(self, check: PolicyCheck) -> None:
        """Warn of each grant that has ended, and of applications in the others that the policy does not define."""
        if not self.grants:
            return
        for grant in self.grants.values():
            if grant.until and times.to_seconds(grant.until) <= time.time():
                check.warnings.append(f"{grant.where}: ended at {grant.until}, and gives nothing. Remove it.")
            else:
                application_state.warn_of_undefined(check, grant.applications)

    @staticmethod
    def named_people(host: Host) -> "List[NamedPerson]":
        """Return the users and %groups of all stored grants, so that their access is worked out too."""
        from ..._model.host_model import NamedPerson

        people = []
        for grant in state.stored(host).values():
            path = state.record_path(grant.name)
            for user in grant.users:
                people.append(NamedPerson(user, path))
            for group in grant.groups:
                people.append(NamedPerson("%" + group, path))
        return people

    @staticmethod
    def reconcile(host: Host, keep_restrictions: bool) -> Plan:
        """Remove the grants that have ended, and write the rules and timers of the others."""
        return _plan_grants(host, {})

    @staticmethod
    def expired_access(host: Host, before_undo: Optional[Host]) -> ExpiredAccess:
        """Return what the host must take away by itself: the rules and sessions of grants that have passed their end.

        If the host has just undone a change, `before_undo` is the host as it was before that. Grants that the undo
        removed or changed are called withdrawn, and the sessions that depend on them must end too.
        """
        grants_before_undo = []
        if before_undo:
            grants_before_undo = list(state.stored(before_undo).values())
        ended = [grant for grant in state.stored(host).values() if grant.has_ended(host)]
        notes = []
        rule_paths: List[str] = []
        for grant in ended:
            notes.append(f"The grant {grant.name} ended at {grant.until}.")
            rule_paths += state.rule_paths(grant.name)
        return ExpiredAccess(
            notes=notes,
            rule_paths=rule_paths,
            find_expired_sessions=functools.partial(_find_expired_sessions, ended),
            find_withdrawn_sessions=functools.partial(_find_withdrawn_sessions, grants_before_undo),
        )


def plan_module(host: Host, options: Options) -> Plan:
    """Plan a task of the grant module, which gives or removes one grant."""
    name = parse_name("name", options["name"])
    grant = None
    if options["state"] == "present":
        grant = GrantOptions.from_options(options, f"grant {name}").as_grant(name, marker.MODULE)
    plan = _plan_grants(host, {name: grant})

    stored = state.stored(host)
    old_grant = stored.get(name)
    warnings = list(plan.warnings)
    if grant and grant.has_ended(host):
        warnings.append(f"grant {name}: it ended at {grant.until}, so it gives nothing.")
    if not grant and not old_grant and stored:
        warnings.append(f"grant {name}: this host has none of that name. It has: {values.short_list(stored)}.")
    if old_grant and old_grant.owner == marker.POLICY:
        warnings.append(f"grant {name}: it was the policy's, and the next rollout brings it back. Change it there too.")

    # The private keys are for the summaries of the grant and revoke playbooks.
    report = dict(plan.report)
    if grant:
        unknown_users = [str(user) for user in grant.users if not host.user(user)]
        unknown_groups = [f"%{group}" for group in grant.groups if not host.group(group)]
        report["_unknown"] = unknown_users + unknown_groups
    else:
        report["_revoked"] = old_grant is not None
        report["_other_grants"] = sorted(other for other in stored if other != name)
    return plan._replace(warnings=warnings, report=report)


def _plan_grants(host: Host, requested: GrantsByName) -> Plan:
    """Plan the records, rules and timers of all grants. A stored grant that is not requested stays until its end.

    `requested` maps a name to the grant to give, or to None to remove it. A record is the JSON file of one grant.
    """
    if not requested and not state.stored(host) and not host.disk.is_file(RECONCILE_PROGRAM):
        return Plan()  # this host has never had a grant
    from .. import account_rules
    from . import expiry, rules

    wanted = {**state.stored(host), **requested}
    active = {name: grant for name, grant in wanted.items() if grant and not grant.has_ended(host)}
    warnings = []
    for name, grant in active.items():
        if name in requested:
            warnings += _check_requested_grant(host, grant)
        else:
            warnings += _check_stored_grant(host, grant)

    records = [grant.record_file() for grant in active.values()]
    records += [File(state.record_path(name)) for name in wanted if name not in active]
    rule_files = _plan_rule_files(host, list(active.values()))
    timers = expiry.plan(host, [grant.end for grant in active.values() if grant.end])

    hooks = list(timers.hooks)
    former_grants = [grant for name, grant in state.stored(host.current()).items() if active.get(name) != grant]
    if former_grants:
        hooks.append(Hook(Stage.ENDING_SESSIONS, functools.partial(_find_expired_sessions, former_grants)))

    # Records and timers are what ends a grant. So they are written before its rules, and removed after its rules.
    records_and_timers = [*records, *timers.files]
    files = [file for file in records_and_timers if file.exists]
    files += rule_files
    files += account_rules.refresh_cockpit_stack(host.with_files(records))
    files += [file for file in records_and_timers if not file.exists]
    return timers._replace(
        files=files,
        interim=rules.interim_removals(host, rule_files),
        warnings=warnings,
        hooks=hooks,
        needs_reconcile=bool(active),
        report={"grants": _report_grants(host, wanted, requested)},
    )


def _plan_rule_files(host: Host, active_grants: Sequence[Grant]) -> List[File]:
    """Return the sudo and polkit files of these grants, and the removal of those of any other grant."""
    from . import rules

    files = []
    for grant in active_grants:
        files += rules.rule_files(host, grant)
    planned_paths = {file.path for file in files}
    for path in state.installed_rule_paths(host):
        if path not in planned_paths:
            files.append(File(path))
    return files


def _find_expired_sessions(former_grants: Sequence[Grant], host: Host) -> "List[Session]":
    """Return the sessions of the users who lost root or login because these grants were removed or changed.

    This wrapper delays an import that few runs need.
    """
    from . import expired_sessions

    return expired_sessions.find(former_grants, host)


def _find_withdrawn_sessions(grants_before_undo: Sequence[Grant], host: Host) -> "List[Session]":
    """Return the sessions of the users who lost root or login because an undo removed or changed a grant."""
    remaining = state.stored(host).values()
    withdrawn = [grant for grant in grants_before_undo if grant not in remaining]
    return _find_expired_sessions(withdrawn, host)


def _report_grants(host: Host, wanted: GrantsByName, requested: GrantsByName) -> List[Dict[str, Any]]:
    """Return the result's `grants`: each grant that this run asks for, or that differs from the host's record.

    `wanted` is the stored grants with `requested` laid over them. None marks a removal, which is not reported.
    """
    current_grants = state.stored(host.current())
    report = []
    for name, grant in wanted.items():
        current_grant = current_grants.get(name)
        if grant is None or (name not in requested and grant == current_grant):
            continue
        # A grant that has ended is not stored, so it changes the host only if there is a record to remove.
        grant_to_store = None if grant.has_ended(host) else grant
        report.append({**grant.to_result(host), "changed": grant_to_store != current_grant})
    return report


def _missing_applications(host: Host, grant: Grant) -> List[str]:
    """Return the grant's applications that the host lacks, except those that the policy skips on this host."""
    host_catalog = catalog.Catalog.for_host(host)
    skipped = application_state.skipped_aliases(host)
    missing = []
    for name in grant.applications:
        if not host_catalog.find(name) and catalog.alias_for_name(name) not in skipped:
            missing.append(name)
    return missing


def _check_stored_grant(host: Host, grant: Grant) -> List[str]:
    """Return a warning for each application that the host lacks, in a grant that an earlier run gave."""
    warnings = []
    for name in _missing_applications(host, grant):
        warnings.append(f"The grant {grant.name} names {name!r}, which this host lacks, so that grants nothing.")
    return warnings


def _check_requested_grant(host: Host, grant: Grant) -> List[str]:
    """Return the warnings about a grant that this run gives. Raise PolicyError if the host cannot give or end it."""
    missing = _missing_applications(host, grant)
    if missing:
        raise catalog.Catalog.for_host(host).unknown_name_error(missing[0])

    warnings = list(names.unknown_name_warnings(host, grant.people))
    locked_names = {user.name for user in lock_state.locked_users(host)}
    for name in grant.users:
        if names.resolve(host, name, is_group=False).name in locked_names:
            warnings.append(f"{values.origin(name)}: {name} is locked, so this grants nothing. Lift the lock first.")

    if grant.end and not host.has_systemd():
        hint = "needs systemd, which this host does not run: nothing would end it. Leave it out, and revoke by hand."
        raise values.invalid(values.origin(grant.until), grant.until, hint)
    if grant.superuser and not _has_working_bridge(host):
        warnings.append(
            f"The grant {grant.name} cannot be used in Cockpit, which here works with neither sudo nor pkexec."
            " Give superuser.bridges one that works: before sudo-rs 0.2.11, that is pkexec."
        )
    return warnings


def _has_working_bridge(host: Host) -> bool:
    """Return True if Cockpit can turn on administrative access through sudo or through pkexec."""
    bridges = overrides.bridge_programs(host)
    if "sudo" in bridges and program.dialect(host).has_askpass:
        return True
    return "pkexec" in bridges and polkit_files.is_installed(host)
