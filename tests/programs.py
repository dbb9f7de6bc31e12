"""Support for unit tests that run a system program, which `make check` does not install."""

import os
import shutil

import pytest


def require_program(name):
    """Return the program's path. If it is missing, skip the test, or fail it under `make test`."""
    path = shutil.which(name)
    if path:
        return path
    if os.environ.get("REQUIRE_PROGRAMS"):
        pytest.fail(f"{name} is not installed. Add its package to TEST_PACKAGES in the Makefile.")
    pytest.skip(f"{name} is not installed")
