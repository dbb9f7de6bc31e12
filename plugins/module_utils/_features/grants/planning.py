# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan the records, the rules and the timer of a host's grants."""

import functools
from typing import Any, Dict, List, Mapping, Optional, Sequence

from ..._base import limits
from ..._base.errors import PolicyError
from ..._base.plan import File, Hook, Plan, Stage
from ..._host import pins
from ..._host.view import Host
from .. import account_rules
from . import checks, expired_sessions, expiry, rules, state
from .state import Grant

GrantsByName = Mapping[str, Optional[Grant]]  # None removes the grant of that name


def plan(host: Host, requested: GrantsByName, *, refresh_others: bool = True) -> Plan:
    """Plan the requested grants, and the removal of every grant that has ended, is revoked or has a damaged record.

    Any other stored grant stays until its end. With `refresh_others` its rules are written again, since the
    applications may have changed. A record is the JSON file of one grant.
    """
    wanted = {**state.stored(host), **requested}
    active = {name: grant for name, grant in wanted.items() if grant and not grant.has_ended(host)}
    given = [_with_ids(host, grant) for name, grant in active.items() if name in requested]
    others = [grant for name, grant in active.items() if name not in requested and refresh_others]
    known_names = [*wanted, *state.revoked_names(host), *state.names_without_record(host)]
    gone_names = [name for name in dict.fromkeys(known_names) if name not in active]

    records = [*_records(host, given, requested), *(File(state.record_path(name)) for name in gone_names)]
    rule_files = []
    for grant in [*given, *others]:
        rule_files += rules.rule_files(host, grant)
    for name in gone_names:
        rule_files += [File(path) for path in state.installed_rule_paths(host, name)]
    timer = expiry.plan(host, [grant.end for grant in active.values() if grant.end])
    # While a mark is there, its grant counts as revoked. So it goes last.
    marks = [File(state.REVOKED_PREFIX + name) for name in state.revoked_names(host)]

    # The records and the timer are what ends a grant. So they are written before its rules, and removed after them.
    files = [file for file in [*records, *timer.files] if file.exists]
    files += rule_files
    files += account_rules.refresh_grant_rules(host.with_files([*records, *marks]))
    files += [file for file in [*timer.files, *records, *marks] if not file.exists]

    hooks = [*timer.hooks, *expired_sessions.hooks(host.current(), active)]
    hooks += [Hook(Stage.PLANNED, functools.partial(checks.check_requested, grant)) for grant in given]
    if given:
        hooks.append(Hook(Stage.PLANNED, _check_count))
    warnings = [
        f"The record of the grant {name} is damaged, so that grant is removed." for name in _damaged(host, active)
    ]
    for grant in others:
        warnings += checks.check_stored(host, grant)
    return timer._replace(
        files=files,
        interim=rules.interim_removals(host, rule_files),
        warnings=warnings,
        hooks=hooks,
        needs_reconcile=bool(active),
        report={"grants": _report(host, wanted, requested)},
    )


def _with_ids(host: Host, grant: Grant) -> Grant:
    """Return the grant with the ids that its names have now, and those that they had in its earlier record."""
    earlier = state.stored(host).get(grant.name, grant)
    return grant._replace(
        user_pins=pins.pin_names(host, grant.users, earlier.user_pins, is_group=False),
        group_pins=pins.pin_names(host, grant.groups, earlier.group_pins, is_group=True),
    )


def _records(host: Host, given: Sequence[Grant], requested: GrantsByName) -> List[File]:
    """Return the records of the given grants, and a copy of each damaged record that is about to be removed.

    The copy keeps the audit's finding alive. It goes when its grant is given again, or is revoked.
    """
    files = [grant.record_file() for grant in given]
    for name in state.all_records(host).damaged:
        if name not in requested:
            path = state.record_path(name)
            files.append(host.target_file(path)._replace(path=path + state.DAMAGED_SUFFIX))
    for name in requested:
        copy_path = state.record_path(name) + state.DAMAGED_SUFFIX
        if host.file(copy_path).exists:
            files.append(File(copy_path))
    return files


def _damaged(host: Host, active: GrantsByName) -> List[str]:
    return [name for name in state.names_without_record(host) if name not in active]


def _check_count(host: Host) -> None:
    """Raise PolicyError if the change brings the host's grants above their limit."""
    count = len(state.stored(host))
    if count > limits.GRANTS and count > len(state.stored(host.current())):
        raise PolicyError(
            f"grants: this host would have {count}, and the limit is {limits.GRANTS}."
            " Revoke some, or give one grant to a group."
        )


def _report(host: Host, wanted: GrantsByName, requested: GrantsByName) -> List[Dict[str, Any]]:
    """Return the result's `grants`: each grant that this run asks for, or that differs from the host's record.

    `wanted` is the stored grants with `requested` laid over them. None marks a removal, which is not reported.
    """
    current_grants = state.stored(host.current())
    report = []
    for name, grant in wanted.items():
        current_grant = current_grants.get(name)
        if grant is None or (name not in requested and grant.has_same_terms(current_grant)):
            continue
        is_changed = not grant.has_same_terms(current_grant)
        if grant.has_ended(host):  # it is not stored, so it changes the host only if there is a record to remove
            is_changed = current_grant is not None
        report.append({**grant.to_result(host), "changed": is_changed})
    return report
