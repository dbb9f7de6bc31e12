# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The first steps in taking a grant away. They need no free space, no journal and no other grant's record."""

import functools
from typing import List, Sequence

from ..._base.plan import File, Plan, Step
from ..._engine import registry
from ..._engine.feature import ExpiredAccess, Planner
from ..._host.view import Host
from . import expired_sessions, state


def expired_access(host: Host, undone_steps: Sequence[Step]) -> ExpiredAccess:
    """Return what the host must take away by itself: each grant that has ended, is revoked or has no usable record.

    The sessions that rest on a grant which the `undone_steps` had given or changed must end too.
    """
    notes_by_name = {}
    for name, grant in state.stored(host).items():
        if grant.has_ended(host):
            notes_by_name[name] = f"The grant {name} ended at {grant.until}."
    for name in state.names_without_record(host):
        notes_by_name[name] = f"The record of the grant {name} is damaged or missing."
    for name in state.revoked_names(host):
        notes_by_name[name] = f"The grant {name} was revoked."
    notes = list(notes_by_name.values())
    if state.has_end_without_record(host):
        notes.append("A grant has ended whose record is damaged or missing.")
    if not notes and not undone_steps:
        return ExpiredAccess()

    before_undo = host.with_files([step.after for step in undone_steps])
    after_undo = host.with_files([step.before for step in reversed(undone_steps)])
    remaining = {name: grant for name, grant in state.stored(after_undo).items() if not grant.has_ended(host)}
    session_ends = Plan(hooks=expired_sessions.hooks(before_undo, remaining))
    return ExpiredAccess(
        notes=notes,
        rule_removals=[removal for name in notes_by_name for removal in rule_removals(name)],
        closing=[
            plan_login_rules,
            *registry.followers_of("grants"),
            lambda _host: session_ends,
        ],
    )


def rule_removals(name: str) -> List[Planner]:
    """Return a planner for the removal of each file with rules of this grant, so that each is tried by itself."""
    return [functools.partial(_plan_removal, name, path) for path in state.rule_paths(name)]


def plan_login_rules(host: Host) -> Plan:
    """Plan Cockpit's PAM rules without the grants that are revoked or damaged.

    No rule is added, because a record may be left over from an undo that could not remove it.
    """
    from .. import account_rules

    return Plan(files=account_rules.refresh_grant_rules(host, may_add=False))


def _plan_removal(name: str, path: str, host: Host) -> Plan:
    if path in state.installed_rule_paths(host, name):
        return Plan(files=[File(path)])
    return Plan()
