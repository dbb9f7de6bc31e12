# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The work of the grant module, which gives or revokes one grant."""

import functools
import os
from typing import List, Sequence

from ..._base import values
from ..._base.errors import PolicyError
from ..._base.plan import File, Plan
from ..._base.values import Options
from ..._engine import registry
from ..._engine.closing import Closing, Steps
from ..._engine.feature import Planner
from ..._engine.results import Result
from ..._engine.run import Run
from ..._engine.settings import RunMode
from ..._formats import marker
from ..._host import accounts
from ..._host.view import Host
from . import expired_sessions, planning, state, withdrawal
from .options import GrantOptions, parse_name
from .state import Grant


def give(options: Options, null_options: Sequence[str], run: Run) -> Result:
    """Give a grant, or replace the one of that name. `null_options` are those that the task has set to null."""
    name = parse_name("name", options["name"])
    if "until" in null_options:
        raise PolicyError(f"grant {name}.until: None is empty. Give a time, or for no end leave it out.")
    grant = GrantOptions.from_options(options, f"grant {name}").as_grant(name, marker.MODULE)
    return run.apply([functools.partial(_plan_giving, grant), *registry.followers_of("grants")])


def revoke(options: Options, mode: RunMode, warnings: List[str]) -> Result:
    """Take a grant away, and tidy up after it."""
    name = parse_name("name", options["name"])
    closing = Closing(mode, warnings)
    followers = registry.followers_of("grants")
    if not mode.allow_lockout and _names_connecting_account(closing.host, name):
        closing.guard_root([*withdrawal.rule_removals(name), *followers])

    closing_steps: List[Planner] = [
        *withdrawal.rule_removals(name),
        functools.partial(_plan_revoked_mark, name),
        withdrawal.plan_login_rules,
        *followers,
    ]
    return closing.run(Steps(closing_steps, tidying=[functools.partial(_plan_tidying, name), *followers]))


def _plan_giving(grant: Grant, host: Host) -> Plan:
    """Plan one grant, and leave the others as they are."""
    plan = planning.plan(host, {grant.name: grant}, refresh_others=False)
    warnings = [*plan.warnings, *_policy_warnings(host, grant.name)]
    if grant.has_ended(host):
        warnings.append(f"grant {grant.name}: it ended at {grant.until}, so it gives nothing.")

    # The private key is for the summary of the grant playbook.
    unknown_users = [str(user) for user in grant.users if not host.user(user)]
    unknown_groups = [f"%{group}" for group in grant.groups if not host.group(group)]
    return plan._replace(warnings=warnings, report={**plan.report, "_unknown": unknown_users + unknown_groups})


def _plan_revoked_mark(name: str, host: Host) -> Plan:
    """Plan the mark that keeps a later run from writing the grant's rules again, and the end of its sessions."""
    other_grants = {other: grant for other, grant in state.stored(host).items() if other != name}
    has_grant = name in state.all_records(host).readable or name in state.names_without_record(host.current())

    files = []
    warnings = _policy_warnings(host, name)
    if has_grant:
        files.append(File(state.REVOKED_PREFIX + name, b"", 0o600))
    elif other_grants:
        warnings.append(f"grant {name}: this host has none of that name. It has: {values.short_list(other_grants)}.")
    return Plan(
        files=files,
        hooks=expired_sessions.hooks(host.current(), other_grants),
        warnings=warnings,
        # The private keys are for the summary of the revoke playbook.
        report={"grants": [], "_revoked": has_grant, "_other_grants": sorted(other_grants)},
    )


def _plan_tidying(name: str, host: Host) -> Plan:
    """Plan the removal of the grant's record, of its end from the timer, and of its mark."""
    return planning.plan(host, {name: None}, refresh_others=False)


def _policy_warnings(host: Host, name: str) -> List[str]:
    """Return a warning if the module is about to change one of the policy's grants."""
    old_grant = state.stored(host).get(name)
    if old_grant and old_grant.owner == marker.POLICY:
        return [f"grant {name}: it was the policy's, and the next rollout brings it back. Change it there too."]
    return []


def _names_connecting_account(host: Host, name: str) -> bool:
    """Return True if this run came through sudo, and the grant is for the account that called sudo."""
    grant = state.stored(host).get(name)
    sudo_user = os.environ.get("SUDO_USER")
    if grant is None or not sudo_user:
        return False
    return grant.covers(host, accounts.user(host, sudo_user))
