# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Make sure that a change which cannot be undone leaves sudo working for everyone else."""

import contextlib
from typing import Iterator, List, Optional

from .._base.errors import PolicyError
from .._host import accounts, pam_files
from .._host.sudo import faults, program
from .._host.sudo.tree import is_dropin
from .._host.view import Host
from .._transaction import files
from .change import Change
from .settings import RunMode


@contextlib.contextmanager
def guarding(change: Change, mode: RunMode, failures: List[str]) -> Iterator[None]:
    """Check sudo's files after the `with` block has written them. Put back any that break sudo, and add a failure.

    Removals are neither checked nor put back, since that would give access again.
    """
    host = change.host
    steps = [step for step in change.differences if step.after.exists and _is_read_by_sudo(step.after.path)]
    # With allow_lockout, it may be root itself who is being locked.
    worked_before = bool(steps) and not mode.allow_lockout and _sudo_accepts_root(host)
    yield

    harmful_steps = [step for step in steps if _has_syntax_fault(host, step.after.path)]
    if worked_before and not harmful_steps and _sudo_accepts_root(host) is False:
        harmful_steps = steps
    for step in harmful_steps:
        failures.append(f"sudo failed with the new {step.after.path}, so that file stays as it was.")
        with contextlib.suppress(OSError):
            files.put_even_if_full(step.before, mode.relabel)


def _is_read_by_sudo(path: str) -> bool:
    return is_dropin(path) or path.startswith(pam_files.ETC + "/sudo")


def _has_syntax_fault(host: Host, path: str) -> bool:
    """Return True if the file is a drop-in that is there now, and visudo rejects it."""
    if not is_dropin(path) or not host.disk.is_file(path):
        return False
    try:
        with host.limits.optional_work():
            return bool(faults.syntax_faults(host, path, strict=False))
    except PolicyError:
        return False


def _sudo_accepts_root(host: Host) -> Optional[bool]:
    """Return whether root passes the real sudo's rules and PAM stack, or None if that is unknown."""
    try:
        with host.limits.optional_work():
            accounts.user(host, "root")  # if the directory hangs, this finds out sooner than sudo would
            return host.run([program.installed(host).path, "-n", "-v"], terminal=True).ok
    except PolicyError:
        return None
