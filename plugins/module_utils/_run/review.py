"""Everything that is asked of the access model about one change: its effects, the expectations, and the guard."""

from typing import Any, Dict, List, Optional, Set

from .._access.effects import Effects
from .._access.intent import Intent
from .._access.model import Access
from .._base.plan import File
from .._host import accounts, tasks, units
from .._host.sudo.tree import is_dropin
from . import guard
from .change import Change


class Review:
    def __init__(self, change: Change, allow_lockout: bool, warnings: List[str]) -> None:
        self.change, self.allow_lockout, self.warnings = change, allow_lockout, warnings
        self.before = Access(change.host.today())
        self.after = Access(change.host, self.before) if change.paths else self.before
        self.root_guard: Optional[guard.RootGuard] = None
        self.is_rehearsed = True

    def __enter__(self) -> "Review":
        return self

    def __exit__(self, *error: object) -> None:
        self.after.__exit__(*error)
        self.before.__exit__(*error)

    def beforehand(self) -> List[File]:
        """Return the change's files in an order in which the connecting account keeps root throughout."""
        paths, order = self.change.paths, self.change.order()
        if not self.allow_lockout:
            guard.keep_cockpit_open(self.before, self.after)
            self.root_guard = guard.RootGuard(self.before, paths) if guard.RootGuard.is_needed(paths) else None
        if any(map(is_dropin, paths)) and (self.root_guard or self.change.expectations):
            self.is_rehearsed = self.after.sudos[0].prober.can_rehearse
        if self.is_rehearsed:
            self._check(self.after)
        return self.root_guard.safe_order(self.after, order) if self.root_guard and self.is_rehearsed else order

    def afterwards(self) -> None:
        # What a command generates was only predicted.
        if not self.is_rehearsed or any(action.rewrites for action in self.change.gathered(lambda plan: plan.actions)):
            with Access(self.change.host.reread()) as live:
                self._check(live)
        if self.root_guard:
            self.root_guard.check_live()

    def described(self) -> Dict[str, Any]:
        effects = Effects(self.before, self.after)
        for plan in self.change.plans:
            self.warnings += [warning for review in plan.reviews for warning in review(effects)]
        intent = Intent(effects)
        people = [self.after.of(subject) for subject in effects.touched]
        doubts = list(
            dict.fromkeys([*(doubt for person in people for doubt in person.doubts), *self.after.polkit.doubts])
        )
        self.warnings += [clash.text for clash in intent.clashes]
        self.warnings += [f"The effects may be incomplete: {doubt}" for doubt in doubts[:3]]
        host, changed = self.change.host, {subject: found for subject, found in effects.of.items() if found}
        groups = [subject.name for subject in changed if subject.is_group]
        commands = (effect for found in changed.values() for effect in found if effect.application)
        return {
            "effects": effects.listed(),
            "gained": intent.gained,
            "lost": intent.lost,
            # For the rollout's summary.
            "_review": {
                "members": {
                    name: [accounts.user(host, one).name for one in accounts.members(host, name)] for name in groups
                },
                "applications": {effect.name: effect.application for effect in commands},
                "defined": self._defined({one.name for found in changed.values() for one in found}),
            },
        }

    def _defined(self, names: Set[str]) -> Dict[str, List[str]]:
        """What the new applications among these allow."""
        known = self.after.routes.known
        new = (
            one for one in known.routes.values() if one.name in names and one.name not in self.before.routes.commands
        )
        return {
            route.name: [f"the unit {unit}" for unit in route.services]
            + [
                tasks.described(known.tree.host, one)
                for one in known.commands(route)
                if not units.serves(known.tree.host, one, route.services)
            ]
            for route in new
        }

    def _check(self, view: Access) -> None:
        if self.root_guard:
            self.root_guard.check(view)
        self.warnings += [warning for expectation in self.change.expectations for warning in expectation(view)]
