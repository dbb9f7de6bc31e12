# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Everything that a run asks the access model about one change: the guards, the expectations and the effects."""

from typing import Any, Dict, List, Optional

from .._base.plan import File, Stage
from .._host.sudo.tree import is_dropin
from .._model import change_report
from .._model.access import Access
from .._model.effects import Effects
from . import registry
from .change import Change
from .root_guard import RootGuard


class Review:
    """Compares the models of the host before and after a change. Use it in a `with`, which tidies the models up."""

    def __init__(self, change: Change, allow_lockout: bool, warnings: List[str]) -> None:
        self.change = change
        self.allow_lockout = allow_lockout
        self.warnings = warnings
        self.before = registry.access_model(change.host.current())
        self.after = self.before
        if change.paths:
            self.after = registry.access_model(change.host, self.before)
        self.root_guard: Optional[RootGuard] = None
        # Whether the real sudo can be asked about the planned files. If not, the checks wait until they are written.
        self.is_rehearsed = True

    def __enter__(self) -> "Review":
        return self

    def __exit__(self, *error: object) -> None:
        self.after.__exit__(*error)
        self.before.__exit__(*error)

    def before_writing(self) -> List[File]:
        """Refuse a change that locks people out or misses an expectation.

        Return the change's files in the order of writing. If root is guarded, the connecting account keeps it at each
        step. If sudo cannot be asked about planned files, the order is the default, and `after_writing` checks root
        and the expectations.
        """
        paths = self.change.paths
        if not self.allow_lockout:
            for feature in registry.overriding("refuse_lockout"):
                feature.refuse_lockout(self.before, self.after)
            if RootGuard.is_needed(paths):
                self.root_guard = RootGuard(self.before, paths)

        has_questions = self.root_guard or self.change.hooks_at(Stage.MODELLED)
        if has_questions and any(is_dropin(path) for path in paths):
            self.is_rehearsed = self.after.default_sudo.prober.can_rehearse

        order = self.change.default_order()
        if not self.is_rehearsed:
            return order
        self._check(self.after)
        if self.root_guard:
            return self.root_guard.safe_order(self.after, order)
        return order

    def after_writing(self) -> None:
        """Check on the real files what could not be rehearsed, or was only predicted because a command generates it."""
        has_generated_files = any(action.rewrites for action in self.change.actions)
        if has_generated_files or not self.is_rehearsed:
            with registry.access_model(self.change.host.reread()) as written:
                self._check(written)
        if self.root_guard:
            self.root_guard.check_live()

    def describe_effects(self) -> Dict[str, Any]:
        """Return the part of the module's result that says who gains and loses what."""
        effects = Effects(self.before, self.after)
        for hook in self.change.hooks_at(Stage.COMPARED):
            self.warnings.extend(hook(effects) or ())
        report = change_report.describe(effects)
        self.warnings += report.warnings
        return report.result

    def _check(self, access: Access) -> None:
        """Run the root guard and the plans' own checks, such as `expect`, on a model. Each may raise PolicyError."""
        if self.root_guard:
            self.root_guard.check(access)
        for hook in self.change.hooks_at(Stage.MODELLED):
            self.warnings.extend(hook(access) or ())
