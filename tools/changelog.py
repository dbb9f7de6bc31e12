"""Build changelog.yaml and CHANGELOG.md from the fragments, with antsibull-changelog.

The entry for the version in galaxy.yml is built anew each time, so its fragments can be added, edited and removed
until that version is published. Earlier entries stay as they are.
"""

import datetime
import functools
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from . import documentation
from .project import PROJECT, Json, current_version, read_yaml, to_yaml

DATA = "changelogs/changelog.yaml"
PAGE = "CHANGELOG.md"


def render_data() -> str:
    return _build()[DATA]


def render_page() -> str:
    return _build()[PAGE]


@functools.cache
def _build() -> dict[str, str]:
    """Run antsibull-changelog on a copy, and return the text of both files by path."""
    changelog = read_yaml(DATA)
    old_entry = changelog["releases"].pop(current_version(), {})
    date = old_entry.get("release_date", datetime.date.today())

    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        shutil.copy(PROJECT / "galaxy.yml", copy)
        shutil.copytree(PROJECT / "changelogs", copy / "changelogs")
        (copy / DATA).write_text(to_yaml(changelog))
        (copy / "changelogs/.plugin-cache.yaml").write_text(to_yaml(_plugin_cache()))
        command = [sys.executable, "-m", "antsibull_changelog", "release", "--date", str(date)]
        subprocess.run(command, cwd=copy, stdin=subprocess.DEVNULL, check=True)
        return {DATA: (copy / DATA).read_text(), PAGE: (copy / PAGE).read_text()}


def _plugin_cache() -> Json:
    """List the public modules for antsibull-changelog. Its own search would announce the private plugins too."""
    modules = {}
    for name, module in documentation.modules().items():
        modules[name] = {
            "name": name,
            "namespace": "",
            "description": module["doc"]["short_description"],
            "version_added": module["doc"]["version_added"],
        }
    return {"version": current_version(), "plugins": {"module": modules}}
