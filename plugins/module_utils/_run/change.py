"""The areas' plans, joined into the ordered steps of one change."""

import zlib
from typing import Any, Callable, Dict, Iterable, List, Optional, Sequence, TypeVar

from .._base.plan import File, Plan, Step
from .._formats.text import readable, to_text
from .._host.machine import Host

T = TypeVar("T")
Planner = Callable[[Host], Plan]


class Change:
    def __init__(self, today: Host, planners: Iterable[Planner]) -> None:
        self.host = today
        self.plans: List[Plan] = []
        for planner in planners:
            self.plans.append(planner(self.host))
            self.host = self.host.after(self.plans[-1])  # the next one sees it
        planned = self.host.planned
        self.results = [Step(today.file(path), file) for path, file in planned.items() if today.file(path) != file]
        self.paths = [step.after.path for step in self.results]
        changed = set(self.paths)
        self.active = [
            plan
            for plan in self.plans
            if any(file.path in changed for file in plan.files) or any(action.inverse for action in plan.actions)
        ]
        self.expectations = [check for plan in self.plans for check in plan.expectations]
        self.evictions = [find for plan in self.plans for find in plan.evictions]
        self.databases, self.secrets, self.assets = (
            [path for path in self.gathered(paths) if path in changed]
            for paths in (lambda plan: plan.databases, lambda plan: plan.secrets, lambda plan: plan.assets)
        )

    def gathered(self, part: Callable[[Plan], Iterable[T]]) -> List[T]:
        """One part of all the plans that change something."""
        return [item for plan in self.active for item in part(plan)]

    def steps(self, order: Optional[Sequence[File]] = None) -> List[Step]:
        """What is new exists before anything uses it, and what is old goes only once nothing does."""
        today = self.host.today()
        state: Dict[str, File] = {}
        steps = []
        for file in [*self.gathered(lambda plan: plan.interim), *(order or self.order())]:
            before = state.get(file.path) or today.file(file.path)
            if before != file:
                steps.append(Step(before, file))
            state[file.path] = file
        return steps

    def order(self) -> List[File]:
        return sorted((step.after for step in self.results), key=lambda file: not file.exists)

    def diff(self) -> List[Dict[str, str]]:
        diffs = []
        for before, after in self.results:
            old, new = self._shown(before), self._shown(after)
            if after.path in self.databases:  # its other records may hold secrets
                old, new = _only_in(old, new), _only_in(new, old)
            if after.path in self.secrets and before.content and after.content not in (None, before.content):
                new = "(another secret)\n"
            if before.exists and after.exists and _access(before) != _access(after):
                old, new = _access(before) + old, _access(after) + new
            diffs.append({"before_header": before.path, "after_header": after.path, "before": old, "after": new})
        return diffs

    def report(self) -> Dict[str, Any]:
        return {key: value for plan in self.plans for key, value in plan.report.items()}

    def _shown(self, file: File) -> str:
        if file.content and file.path in self.secrets:
            return "(a secret)\n"
        if file.content and file.path in self.assets:
            return f"({len(file.content)} bytes, checksum {zlib.crc32(file.content):08x})\n"
        return f"(a link to {file.link})\n" if file.link else readable(to_text(file.content or b""))


def _access(file: File) -> str:
    return f"(owner {file.uid}:{file.gid}, mode {file.mode:04o})\n"


def _only_in(text: str, other: str) -> str:
    shared = set(other.splitlines())
    return "".join(line + "\n" for line in text.splitlines() if line not in shared)
