from types import SimpleNamespace

import pytest
from ansible import constants

from plugins.plugin_utils import _action


@pytest.fixture(autouse=True)
def new_playbook_run(monkeypatch, tmp_path_factory):
    """Give each test its own temporary folder for Ansible, in which the role records the policies that it applied."""
    monkeypatch.setattr(constants, "DEFAULT_LOCAL_TMP", str(tmp_path_factory.mktemp("ansible")))


@pytest.fixture
def printed(monkeypatch):
    """The lines that the steps print."""
    lines = []
    display = SimpleNamespace(display=lambda text: lines.extend(text.splitlines()))
    monkeypatch.setattr(_action, "Display", lambda: display)
    monkeypatch.setenv("ANSIBLE_STDOUT_CALLBACK", "default")
    return lines
