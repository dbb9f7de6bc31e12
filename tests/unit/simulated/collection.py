"""A copy of the collection, whose modules run in this process: today's, or an earlier release."""

import contextlib
import functools
import importlib
import io
import json
import subprocess
import sys
import tarfile
import types
from pathlib import Path
from unittest import mock

from ansible.module_utils import basic

from . import guard

PROJECT = Path(__file__).parents[3]


class Collection:
    def __init__(self, package, folder):
        self.package = package
        self.folder = folder

    @functools.cached_property
    def page_files(self):
        """The files of the tasks page, which the action plugin sends along with a policy."""
        folder = next(path for path in self.folder.rglob("manifest.json")).parent
        return {path.name: path.read_text("utf-8") for path in sorted(folder.iterdir())}

    def main_of(self, module):
        return importlib.import_module(f"{self.package}.modules.{module}").main


TODAY = Collection("plugins", PROJECT / "plugins")
# Where each source comes from, so that a packed copy of it counts towards the coverage of that file.
SOURCE_PATHS = {path.read_bytes(): str(path) for path in TODAY.folder.rglob("*.py")}


def release(commit, folder):
    """Unpack an earlier release into an empty folder. Return None if this clone does not have the commit."""
    try:
        done = subprocess.run(["git", "archive", commit, "plugins"], cwd=PROJECT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    package = types.ModuleType(f"release_{commit}")
    package.__path__ = [str(folder / "plugins")]
    sys.modules[package.__name__] = package
    guard.code_folders.append(str(folder))
    return Collection(package.__name__, folder / "plugins")


def call_module(main, arguments):
    """Run a module's `main` as Ansible does, and return its result. `warnings` is always a list of strings."""
    warnings = []
    stdout = io.StringIO()
    environment = mock.patch.multiple(
        basic,
        create=True,
        _ANSIBLE_ARGS=json.dumps({"ANSIBLE_MODULE_ARGS": arguments}).encode(),
        _ANSIBLE_PROFILE="legacy",
        # Ansible keeps its warnings for the life of the process.
        warn=lambda *words, **named: warnings.append(words[0] if words else named["warning"]),
        # These reach the real machine from C, where the guard cannot see it.
        HAVE_SELINUX=False,
        has_journal=False,
    )
    with environment, contextlib.redirect_stdout(stdout), contextlib.suppress(SystemExit):
        main()
    return {**json.loads(stdout.getvalue()), "warnings": warnings}
