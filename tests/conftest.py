"""Prepare the imports of all tests."""

import sys
from pathlib import Path

import pytest

PROJECT = str(Path(__file__).resolve().parents[1])

# `ansible-test units` does not read pyproject.toml, and the tests import `plugins` and `tests` from the root.
if PROJECT not in sys.path:
    sys.path.insert(0, PROJECT)

pytest.register_assert_rewrite("tests.unit.simulated.machine", "tests.system.faults", "tests.system.ways")
