"""Run an earlier release, taken from git, against a lab host."""

import json
import subprocess

import pytest

from tests.lab.controller import Controller
from tests.lab.podman import PROJECT

FIRST_RELEASE = "1847f13"
SECOND_RELEASE = "ced2621"


def controller_of_release(commit, host, folder):
    collection = folder / "ansible_collections/cockpit_fleet/access"
    collection.mkdir(parents=True)
    archive = subprocess.run(["git", "archive", commit], cwd=PROJECT, capture_output=True, check=False)
    if archive.returncode:
        pytest.skip(f"This clone lacks the release {commit}. Run: git fetch --unshallow")
    subprocess.run(["tar", "-x", "-C", collection], input=archive.stdout, check=True)
    return Controller(folder, [host], ANSIBLE_COLLECTIONS_PATH=str(folder))


def run_modules(controller, *calls):
    """Run each (module, arguments) pair in one play, and return their results."""
    tasks = []
    names = []
    for number, (module, arguments) in enumerate(calls):
        names.append(f"result_{number}")
        tasks.append({f"cockpit_fleet.access.{module}": arguments, "become": True, "register": names[-1]})
    saved = controller.folder / "results.json"
    content = "{{ [" + ", ".join(names) + "] | to_json }}"
    tasks.append({"ansible.builtin.copy": {"content": content, "dest": str(saved)}, "delegate_to": "localhost"})
    controller.tasks(tasks)
    return json.loads(saved.read_text())
