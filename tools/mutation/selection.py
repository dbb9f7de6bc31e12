"""Choose the tests to run against a mutant, and their order."""

from collections import Counter, defaultdict

from ..project import Json
from .mutants import Mutant

AT_IMPORT = ""  # what coverage.py records for a line that ran before the first test
# Without this, the many quick tests that only pass through a file would come before those that check it.
OVERHEAD_SECONDS = 0.2


class Selection:
    """Knows which tests run each line, how long they take, and which of them have killed mutants."""

    def __init__(self, measurement: Json) -> None:
        self.seconds: dict[str, float] = measurement["seconds"]
        self.tests_by_line: dict[str, dict[str, list[str]]] = measurement["tests_by_line"]
        self.kills: dict[str, Counter[str]] = defaultdict(Counter)
        self.relevance = {path: self._relevance(path) for path in self.tests_by_line}

    def tests_for(self, mutant: Mutant) -> list[str]:
        """Return the tests that reach a mutant, with those first that should kill it in the least time."""
        relevance = self.relevance[mutant.path]
        tests: set[str] = set()
        for line in mutant.lines or ():
            tests.update(self.tests_by_line[mutant.path].get(str(line), ()))
        if mutant.lines is None or AT_IMPORT in tests:
            tests = set(relevance) - {AT_IMPORT}

        def cost(test: str) -> float:
            return (self.seconds[test] + OVERHEAD_SECONDS) / (relevance[test] + self.kills[mutant.path][test])

        return sorted(sorted(tests), key=cost)

    def record_kill(self, mutant: Mutant, test: str) -> None:
        self.kills[mutant.path][test] += 1

    def within(self, tests: list[str], limit: float) -> dict[str, float]:
        """Return the seconds of each test, from the first up to the one that reaches the limit."""
        chosen = {}
        total = 0.0
        for test in tests:
            chosen[test] = self.seconds[test]
            total += self.seconds[test]
            if total >= limit:
                break
        return chosen

    def _relevance(self, path: str) -> dict[str, float]:
        """Return how much each test is about a file. Each line has one point, which the tests that run it share."""
        points: dict[str, float] = defaultdict(float)
        for tests in self.tests_by_line[path].values():
            for test in tests:
                points[test] += 1 / len(tests)
        return points
