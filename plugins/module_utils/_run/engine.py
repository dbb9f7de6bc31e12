"""One run: options + host -> plan -> validate -> commit -> verify.

Whatever only a change needs is imported when it is needed. Most runs change nothing.
"""

import contextlib
import os
import time
from typing import TYPE_CHECKING, Any, Callable, Dict, List, NamedTuple, Optional, Sequence

from .._base import times
from .._base.errors import OVERRIDE, Refusal
from .._base.paths import UPKEEP
from .._base.plan import File
from .._host import names
from .._host.machine import Host
from .._host.sudo.tree import Tree, is_dropin
from .._transaction import files, journal, locks, services
from . import validation
from .change import Change, Planner

if TYPE_CHECKING:
    from .review import Review

Result = Dict[str, Any]

MOST_HELD_LOCKS = 200  # each takes a file descriptor


class Mode(NamedTuple):
    check_mode: bool = False
    diff: bool = False
    restart: Optional[bool] = True  # None: Cockpit's process is none of this run's business
    allow_lockout: bool = False
    confirm_within: int = 0
    change_id: str = ""
    is_lasting: bool = False  # it waits for no editor, takes away more than it gives, and no rollback undoes it
    relabel: Callable[[str, str], None] = lambda _new, _path: None


class Run:
    """Its caller holds the queue's lock."""

    def __init__(self, mode: Mode) -> None:
        self.mode = mode
        self.warnings: List[str] = []
        self.restart = "not_needed"
        self.recovered = False

    def recover(self) -> None:
        """Undo what a killed run left half done."""
        interrupted = journal.in_state(journal.OPEN)
        self.recovered = bool(interrupted)
        if interrupted and self.mode.check_mode:
            self.warnings.append("An earlier run was interrupted. A real run first undoes it, so this plan may differ.")
        elif interrupted:
            from .._transaction import undo

            self.warnings.append(
                " ".join(["An earlier run was interrupted.", *undo.revert_from(Host(), interrupted[0])])
            )

    def apply(self, planners: Sequence[Planner], undoes: Optional[int] = None, is_told: bool = True) -> Result:
        pretend = self.mode.check_mode
        with contextlib.ExitStack() as editors, contextlib.ExitStack() as databases:
            change = Change(Host(), planners)
            if change.paths and not pretend and not self.mode.is_lasting:
                _hold_locks(change, editors, databases)
                if change.host.is_stale():
                    change = Change(Host(), planners)
            self._validate(change)
            result: Result = {**change.report(), "files": change.paths, "effects": []}
            result.update({key: {"groups": {}, "users": {}} for key in ("gained", "lost")})
            result.update({"diff": change.diff()} if self.mode.diff else {})
            if change.active or change.expectations:
                result.update(self._reviewed(change, databases, undoes, is_told))
            if "transaction" not in result:
                self._restart(change)
                result["transaction"] = {} if self.mode.is_lasting else _unconfirmed()
        result["ended_sessions"] = _evict(change, pretend)
        memory = names.memory_file(change.host)
        if memory and not pretend:
            with contextlib.suppress(OSError):  # it matters only when the directory is down
                files.put(memory)
        if self.restart == "deferred":
            self.warnings.append(
                "Cockpit still runs on its old settings, because restart is false, and admits people as they say. The"
                " new ones apply once it has been idle for 90 s, or after a run with restart: true."
            )
        changed = bool(change.active) or self.restart == "done" or self.recovered or bool(result["ended_sessions"])
        shortfalls = [text for plan in change.plans for text in plan.shortfalls]
        result.update({"failed": True, "msg": " ".join([*shortfalls, "The rest is done."])} if shortfalls else {})
        return {**result, "changed": changed, "restart": self.restart, "_warnings": list(dict.fromkeys(self.warnings))}

    def _validate(self, change: Change) -> None:
        for plan in change.plans:
            if plan.lockouts and not self.mode.allow_lockout:
                raise Refusal(" ".join([*plan.lockouts, OVERRIDE]))
            self.warnings += [*plan.warnings, *(warning for advise in plan.advice for warning in advise(change.host))]
        for plan in (plan for plan in change.active if plan.needs_restart):
            if any(services.process_of(change.host, service) for service in plan.restarts):
                if self.mode.restart is False:
                    raise Refusal(f"{plan.needs_restart} Set restart: true, or run again when nobody is logged in.")
                self.restart = "done"
        if any(map(is_dropin, change.host.planned)):
            self.warnings += validation.validate(change.host, any(map(is_dropin, change.paths)))
        change.host.check_replaceable(change.paths)

    def _reviewed(
        self, change: Change, databases: contextlib.ExitStack, undoes: Optional[int], is_told: bool
    ) -> Result:
        from .review import Review

        with Review(change, self.mode.allow_lockout or self.mode.is_lasting, self.warnings) as review:
            order = review.beforehand()
            result = self._described(review) if change.paths and is_told else {}
            if change.active and not self.mode.check_mode:
                result["transaction"] = self._commit(change, order, review, databases, undoes)
            elif not review.is_rehearsed:
                self.warnings.append(
                    "This host allows no private mount, so only a real run can check expect and lock-out."
                )
        return result

    def _described(self, review: "Review") -> Result:
        try:
            return review.described()
        except Refusal as refusal:
            if not self.mode.is_lasting:
                raise
            self.warnings.append(f"The effects cannot be told: {refusal}")
            return {}

    def _commit(
        self,
        change: Change,
        order: Sequence[File],
        review: "Review",
        databases: contextlib.ExitStack,
        undoes: Optional[int],
    ) -> Result:
        from .._transaction import commit, programs
        from . import upkeep

        host, seconds = change.host, self.mode.confirm_within
        if seconds and not host.has_systemd():
            self.warnings.append(
                "This host does not run systemd, so no timer guards the change: it is confirmed at once."
            )
            seconds = 0
        earlier = not self.mode.is_lasting and _unconfirmed()
        if earlier:
            self.warnings.append(f"Change {earlier['id']} is unconfirmed. If it is undone, this one goes with it.")
        processes = {name: services.process_of(host, name) for name in change.gathered(lambda plan: plan.restarts)}
        is_probed = bool(change.gathered(lambda plan: plan.probes))  # which starts a service that was idle
        record = journal.Record(
            id=self.mode.change_id or time.strftime("%Y%m%dT%H%M%SZ-", time.gmtime()) + os.urandom(2).hex(),
            steps=change.steps(order),
            actions=change.gathered(lambda plan: plan.actions),
            databases=change.databases,
            secrets=change.secrets,
            assets=change.assets,
            made_folders=sorted(
                {folder for file in order if file.exists for folder in files.missing_folders(file.path)}
            ),
            emptied_folders=change.gathered(lambda plan: plan.folders),
            restarts={
                name: pid if self.mode.restart or (is_probed and not pid) else None for name, pid in processes.items()
            },
            deadline=int(time.time()) + seconds + 1 if seconds else None,
            undoes=undoes,
        )

        def verify() -> None:
            for check in change.gathered(lambda plan: plan.checks):
                check()
            review.afterwards()
            self._restart(change)  # this late, since it ends live sessions
            for probe in change.gathered(lambda plan: plan.probes) if self.restart != "deferred" else ():
                probe()

        if host.is_file(UPKEEP) or any(plan.needs_upkeep for plan in change.plans):
            programs.install(UPKEEP, upkeep.__name__)
        state = journal.LASTING if self.mode.is_lasting else journal.CONFIRMED
        commit.commit(host, record, seconds, self.mode.relabel, databases, verify, state)
        return {} if self.mode.is_lasting else summary(record, journal.PENDING if seconds else state)

    def _restart(self, change: Change) -> None:
        if self.mode.restart is not None:
            changed = change.gathered(lambda plan: plan.restarts)
            outcome = services.restart(change.host, changed, self.mode.restart, self.mode.check_mode)
            self.restart = "done" if self.restart == "done" else outcome  # an action may have done it


def summary(record: journal.Record, state: str) -> Result:
    deadline = times.shown(record.deadline) if record.deadline and state == journal.PENDING else None
    return {"id": record.id, "state": state, "deadline": deadline}


def _unconfirmed() -> Result:
    pending = journal.in_state(journal.PENDING)
    return summary(pending[-1].read(), journal.PENDING) if pending else {}


def _evict(change: Change, pretend: bool) -> List[str]:
    if not change.evictions:
        return []
    from . import eviction

    return eviction.evict(change.host, change.evictions, pretend)


def _hold_locks(change: Change, editors: contextlib.ExitStack, databases: contextlib.ExitStack) -> None:
    """Wait for every open visudo, and keep it away from the files that we replace."""
    if any(map(is_dropin, change.paths)):
        tree = Tree.of(change.host.today())
        held = {tree.main_file, *change.paths[:MOST_HELD_LOCKS]}
        for path in {change.host.real_path(path): path for path in tree.files}.values():
            with contextlib.ExitStack() as briefly:
                (editors if path in held else briefly).enter_context(locks.visudo(path))
    for path in change.databases:
        databases.enter_context(locks.esmith(path))
