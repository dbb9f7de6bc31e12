"""Run unit tests in forks of a process that has loaded pytest and Ansible, but nothing from `plugins`."""

import json
import os
import resource
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Sequence
from typing import TypeVar

import coverage
import pytest
from _pytest.runner import runtestprotocol
from hypothesis import Phase, settings

from ..project import Json

T = TypeVar("T")

MEMORY_LIMIT = 2 * 1024**3
HYPOTHESIS_EXAMPLES = 25


def in_fork(function: Callable[[], T]) -> T | None:
    """Call a function in a child process. Return its result, or None if the child used up its processor time."""
    with tempfile.TemporaryFile("w+") as answer:
        child = os.fork()
        if child == 0:
            try:
                json.dump(function(), answer)
                answer.flush()
                os._exit(0)
            except BaseException:
                traceback.print_exc()
                os._exit(1)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status == -signal.SIGPROF:
            return None
        if status != 0:
            raise RuntimeError(f"The process that ran the tests ended with status {status}.")
        answer.seek(0)
        result: T = json.load(answer)
        return result


def measure(session: pytest.Session, paths: Sequence[str]) -> Json:
    """Run all tests. Return the seconds of each, the failures, and the tests that ran each line of the given files."""
    tracer = coverage.Coverage(data_file=None, config_file=False, include=paths)
    tracer.start()
    seconds = {}
    failures = []
    for test in session.perform_collect():
        tracer.switch_context(test.nodeid)
        start = time.process_time()
        if not _passes(test):
            failures.append(test.nodeid)
        seconds[test.nodeid] = time.process_time() - start
    tracer.stop()
    if session.testsfailed:
        failures.append("(collection)")
    data = tracer.get_data()
    tests_by_line = {path: data.contexts_by_lineno(os.path.abspath(path)) for path in paths}
    return {"seconds": seconds, "failures": failures, "tests_by_line": tests_by_line}


def first_failure(session: pytest.Session, seconds_by_test: dict[str, float]) -> str:
    """Run the tests in order, and return the name of the first that fails, or "" if all pass."""
    sys.dont_write_bytecode = True
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_LIMIT, MEMORY_LIMIT))
    # pytest loses the fixtures of conftest.py if it collects twice. So all files are found at once, and each is
    # imported only when its first test is due.
    paths = sorted({_file_of(name) for name in seconds_by_test})
    files = {file.nodeid: file for file in session.perform_collect(paths, genitems=False)}
    collected: dict[str, pytest.Item] = {}
    for name, seconds in seconds_by_test.items():
        # This ends an endless loop. It counts processor time, so a busy machine does not change the result.
        signal.setitimer(signal.ITIMER_PROF, 3 + 3 * seconds)
        if name not in collected:
            for test in session.genitems(files[_file_of(name)]):
                collected[test.nodeid] = test
        # A test is missing if the mutant broke the import of its file.
        if name not in collected or not _passes(collected[name]):
            return name
    return ""


def shorten_hypothesis() -> None:
    """Make Hypothesis try few examples, and not search for a smaller one after a failure."""
    phases = [Phase.explicit, Phase.generate]
    settings.register_profile("mutation", settings(), max_examples=HYPOTHESIS_EXAMPLES, phases=phases)
    settings.load_profile("mutation")


def _file_of(test_name: str) -> str:
    return test_name.partition("::")[0]


def _passes(test: pytest.Item) -> bool:
    return not any(report.failed for report in runtestprotocol(test, log=False))
