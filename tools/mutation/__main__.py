"""Check whether the unit tests notice small changes (mutants) in the code that decides access.

The mutants are made in a copy of the project. Each gets a line in the report, which starts with its outcome:

  killed     a test failed, and the line ends with its name
  timeout    a test did not end
  survived   all tests that reach it passed
  undecided  tests passed until --limit was reached
  uncovered  no test reaches it
"""

import argparse
import compileall
import gc
import hashlib
import importlib
import json
import math
import os
import random
import shutil
import sys
from collections import Counter
from pathlib import Path

import pytest

from ..project import PROJECT, Json
from . import runner
from .mutants import Mutant, find_mutants
from .selection import Selection

SOURCE = "plugins/module_utils"
DECIDES_ACCESS = (
    "_catalog/application_rules.py",
    "_engine/reconcile.py",
    "_engine/review.py",
    "_engine/root_guard.py",
    "_features/account_rules.py",
    "_features/applications",
    "_features/command_roles",
    "_features/delegations",
    "_features/expect",
    "_features/grants",
    "_features/hardening.py",
    "_features/locked_users",
    "_features/login",
    "_features/second_factor",
    "_features/superuser.py",
    "_formats/pam_conditions.py",
    "_formats/polkit.py",
    "_formats/sudoers_writer.py",
    "_model/become.py",
    "_model/direct_root.py",
    "_model/escalation.py",
    "_model/indirect_root.py",
    "_model/root_equivalent.py",
    "_model/root_uncertainties.py",
    "_model/sudo",
    "_model/writable.py",
    "_programs/cockpit_task.py",
)
PYTEST_OPTIONS = (
    # The first compares with an earlier release, so it would kill mutants that no test of the behaviour notices.
    "--ignore-glob=*/test_same_files.py",
    "--ignore-glob=*/test_structure.py",
    # This one starts Ansible, so coverage.py cannot tell which lines it reaches.
    "--ignore-glob=*/test_validate.py",
    "--capture=sys",
    "--tb=no",
    "-qq",
)
FOLDER = PROJECT / ".build/mutation"
COPY = FOLDER / "project"
MEASUREMENT = COPY / "measurement.json"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", default=DECIDES_ACCESS, help=f"files or folders in {SOURCE}")
    parser.add_argument("--sample", type=int, help="run only this many mutants, chosen at random")
    parser.add_argument("--seed", type=int, default=0, help="the seed for that choice")
    parser.add_argument("--limit", type=float, default=math.inf, help="the most seconds of tests for one mutant")
    parser.add_argument("--tests", nargs="+", default=["tests/unit"], help="the tests to use")
    parser.add_argument("--again", type=Path, help="run only the mutants that this earlier report left alive")
    parser.add_argument("--report", type=Path, default=FOLDER / "report.txt", help="where to write the report")
    return parser.parse_args()


def python_files(names: list[str] | tuple[str, ...]) -> list[str]:
    """Return the source files that the names stand for, as paths from the project's root."""
    files = []
    for name in names:
        path = PROJECT / SOURCE / name
        if path.is_dir():
            files += sorted(path.rglob("*.py"))
        elif path.is_file():
            files.append(path)
        else:
            sys.exit(f"{path} does not exist.")
    return [str(file.relative_to(PROJECT)) for file in files]


def copy_project(settings: list[str]) -> None:
    """Bring the copy up to date. Its measurement is kept if the code, the tests and the settings are the same."""
    digest = hashlib.sha256(repr(settings).encode())
    for path in sorted([*PROJECT.glob("plugins/**/*.py"), *PROJECT.glob("tests/unit/**/*.py")]):
        digest.update(str(path).encode() + path.read_bytes())
    stamp = COPY / digest.hexdigest()
    if COPY.exists() and not stamp.exists():
        shutil.rmtree(COPY)
    shutil.copytree(PROJECT, COPY, ignore=shutil.ignore_patterns(".*", "__pycache__"), dirs_exist_ok=True)
    compileall.compile_dir(COPY / "plugins", quiet=1)
    stamp.touch()


def choose_mutants(arguments: argparse.Namespace) -> list[Mutant]:
    mutants = []
    for path in python_files(arguments.files):
        mutants += find_mutants(COPY, path)
    print(f"There are {len(mutants)} mutants.", flush=True)
    if arguments.again:
        rows = [line.split("\t") for line in arguments.again.read_text().splitlines()]
        alive = {name for outcome, name, _killer in rows if outcome not in ("killed", "timeout")}
        mutants = [mutant for mutant in mutants if mutant.name in alive]
    if arguments.sample and arguments.sample < len(mutants):
        places = random.Random(arguments.seed).sample(range(len(mutants)), arguments.sample)
        mutants = [mutants[place] for place in sorted(places)]
    return mutants


class MutationRun:
    """A pytest plugin that takes over once pytest is configured, before it has imported any test."""

    def __init__(self, mutants: list[Mutant], measured_files: list[str], limit: float, report: Path) -> None:
        self.mutants = mutants
        self.measured_files = measured_files
        self.limit = limit
        self.report = report

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection(self, session: pytest.Session) -> bool:
        if "plugins" in sys.modules:
            pytest.exit("A conftest.py imports `plugins`, so the tests would not see the mutants.", 1)
        runner.shorten_hypothesis()
        gc.freeze()  # or the garbage collector of each fork would copy all that it inherited
        selection = Selection(self._measurement(session))
        outcomes: Counter[str] = Counter()
        with self.report.open("w") as report:
            for mutant in self.mutants:
                outcome, killer = self._try_mutant(session, selection, mutant)
                outcomes[outcome] += 1
                print(outcome, mutant.name, killer, sep="\t", file=report, flush=True)
        self._check_killers(session, selection)
        counts = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common())
        pytest.exit(f"Ran {len(self.mutants)} mutants: {counts}. See {self.report}", 0)

    def _measurement(self, session: pytest.Session) -> Json:
        if not MEASUREMENT.exists():
            MEASUREMENT.write_text(json.dumps(runner.in_fork(lambda: runner.measure(session, self.measured_files))))
        measurement: Json = json.loads(MEASUREMENT.read_text())
        if measurement["failures"]:
            pytest.exit(f"These tests fail with no mutant: {', '.join(measurement['failures'])}", 1)
        return measurement

    def _check_killers(self, session: pytest.Session, selection: Selection) -> None:
        """Stop if a test that killed a mutant also fails without one, for example because it needs another test."""
        killers = sorted({test for kills in selection.kills.values() for test in kills})
        failure = runner.in_fork(lambda: runner.first_failure(session, selection.within(killers, math.inf)))
        if failure != "":
            pytest.exit(f"The report is not valid: {failure or 'a test'} fails with no mutant.", 1)

    def _try_mutant(self, session: pytest.Session, selection: Selection, mutant: Mutant) -> tuple[str, str]:
        """Run tests against a mutant. Return the outcome, and the name of the test that failed, if one did."""
        tests = selection.tests_for(mutant)
        if not tests:
            return "uncovered", ""
        chosen = selection.within(tests, self.limit)
        path = COPY / mutant.path
        original = path.replace(path.with_suffix(".original"))
        path.write_text(mutant.source())
        failure = runner.in_fork(lambda: runner.first_failure(session, chosen))
        original.replace(path)
        if failure is None:
            return "timeout", ""
        if failure:
            selection.record_kill(mutant, failure)
            return "killed", failure
        if len(chosen) < len(tests):
            return "undecided", ""
        return "survived", ""


def main() -> int:
    arguments = parse_arguments()
    measured_files = sorted({*python_files(DECIDES_ACCESS), *python_files(arguments.files)})
    copy_project([*measured_files, *arguments.tests])
    run = MutationRun(choose_mutants(arguments), measured_files, arguments.limit, arguments.report.resolve())

    os.chdir(COPY)
    sys.path.remove(str(PROJECT))
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    importlib.import_module("ansible.module_utils.basic")
    return pytest.main([*PYTEST_OPTIONS, *arguments.tests], plugins=[run])


if __name__ == "__main__":
    sys.exit(main())
