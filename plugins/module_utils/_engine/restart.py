# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Decide whether a run restarts Cockpit, and remember what became of that."""

from .._base.errors import PolicyError
from .._transaction import services
from .change import Change
from .settings import RunMode

DEFERRED_WARNING = (
    "Cockpit still runs on its old settings, because restart is false, and admits people as they say. The new ones"
    " apply once it has been idle for 90 s, or after a run with restart: true."
)


class Restart:
    """The restart of one run. Its outcome is the module's return value `restart`."""

    def __init__(self, mode: RunMode) -> None:
        self.mode = mode
        self.outcome = "not_needed"

    def check_unavoidable(self, change: Change) -> None:
        """Note a restart that the change's own actions will cause, or refuse the change if restart is false."""
        for plan in change.active_plans:
            if not plan.needs_restart:  # if set, it is the reason, as a sentence
                continue
            if not any(services.main_process_id(change.host, service) for service in plan.restarts):
                continue
            if self.mode.restart is False:
                raise PolicyError(f"{plan.needs_restart} Set restart: true, or run again when nobody is logged in.")
            self.outcome = "done"

    def carry_out(self, change: Change) -> None:
        """Restart what this change or a deferred one needs, or defer that if restart is false."""
        if self.mode.restart is None:  # this run leaves restarts alone
            return
        outcome = services.restart_or_defer(change.host, change.restarts, self.mode.restart, self.mode.check_mode)
        if self.outcome != "done":  # keep a restart that check_unavoidable has noted
            self.outcome = outcome
