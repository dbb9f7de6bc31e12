"""The areas' plans, joined into the ordered steps of one change."""

import zlib
from typing import Any, Callable, Dict, Iterable, List, Optional, Sequence

from .._base.plan import File, Plan, Step
from .._formats.text import readable
from .._host.cockpit import TASKS_PAGE
from .._host.machine import Host, to_text

Planner = Callable[[Host], Iterable[Plan]]


class Change:
    def __init__(self, host: Host, planner: Planner) -> None:
        self.host = host
        self.plans: List[Plan] = []
        for plan in planner(host):
            self.plans.append(plan)
            for file in plan.files:  # the next area sees them
                host.planned.pop(file.path, None)
                host.planned[file.path] = file
        today = host.today()
        self.results = [Step(today.file(path), file) for path, file in host.planned.items() if today.file(path) != file]
        self.paths = [step.after.path for step in self.results]
        changed = set(self.paths)
        self.active = [plan for plan in self.plans if any(file.path in changed for file in plan.files)]
        self.databases = [path for plan in self.active for path in plan.databases if path in changed]

    def steps(self, order: Optional[Sequence[File]] = None) -> List[Step]:
        """What is new exists before anything uses it, and what is old goes only once nothing does."""
        today = self.host.today()
        state: Dict[str, File] = {}
        steps = []
        for file in [*(file for plan in self.active for file in plan.interim), *(order or self.order())]:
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
            old, new = _shown(before), _shown(after)
            if after.path in self.databases:  # its other records may hold secrets
                old, new = _only_in(old, new), _only_in(new, old)
            if before.exists and after.exists and _access(before) != _access(after):
                old, new = _access(before) + old, _access(after) + new
            diffs.append({"before_header": before.path, "after_header": after.path, "before": old, "after": new})
        return diffs

    def report(self) -> Dict[str, Any]:
        return {key: value for plan in self.plans for key, value in plan.report.items()}


def _shown(file: File) -> str:
    if file.content and file.path.startswith(TASKS_PAGE):
        return f"({len(file.content)} bytes of the tasks page, checksum {zlib.crc32(file.content):08x})\n"
    return f"(a link to {file.link})\n" if file.link else readable(to_text(file.content or b""))


def _access(file: File) -> str:
    return f"(owner {file.uid}:{file.gid}, mode {file.mode:04o})\n"


def _only_in(text: str, other: str) -> str:
    shared = set(other.splitlines())
    return "".join(line + "\n" for line in text.splitlines() if line not in shared)
