"""What an earlier release left on a host opens, whole, in today's code."""

import json
import subprocess

import pytest

from tests.documents import example_policy
from tests.lab.controller import Controller
from tests.lab.podman import PROJECT

from .support import BACKUP, CONF, CONSOLE, eventually, warnings_of

FIRST_RELEASE = "1847f13"
JOURNAL = "/var/lib/cockpit-access/journal"
EVERY_KEY = {
    **example_policy(),
    "applications": {
        "web": {"services": "nginx", "commands": "/usr/sbin/nginx -t"},
        "backup": {"commands": BACKUP, "reauthorize": True},
        "console": {"commands": f"{CONSOLE} *"},
    },
    "conf": {"negotiate": {"action": "none"}, "WebService": {"LoginTitle": "Example fleet"}},
    "expect": {"user": "alice", "can": "web"},
    "sudoers": {"60_own": {"rules": {"users": "pat", "commands": "/usr/bin/id", "nopasswd": True}}},
    "command_roles": {"console": {"program": CONSOLE, "allow": {"outsider": "^show$"}}},
    "superuser": {"groups": "platform", "bridges": ["sudo", "pkexec"]},
    "auth_handlers": {"bearer": {"command": CONSOLE}},
    "hidden_pages": "terminal",
}


@pytest.fixture
def first_release(host, tmp_path):
    folder = tmp_path / "old/ansible_collections/cockpit_fleet/access"
    folder.mkdir(parents=True)
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=PROJECT, capture_output=True, check=False)
    if archive.returncode:
        pytest.skip("This clone lacks the first release. Run: git fetch --unshallow")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    controller = Controller(tmp_path / "old", [host], ANSIBLE_COLLECTIONS_PATH=str(tmp_path / "old"))
    return lambda *policies: controller.tasks(
        [{"become": True, "cockpit_fleet.access.policy": one} for one in policies]
    )


def test_a_host_with_an_unconfirmed_change_is_rolled_back_audited_converged_and_pruned(host, controller, first_release):
    clean = host.snapshot()
    unconfirmed = {"delegations": "g1:web", "conf": {"basic": {"timeout": 9}}, "confirm_within": 3600}
    first_release(EVERY_KEY, unconfirmed)
    assert host.output(f"ls {JOURNAL}").split() == ["000001.confirmed", "000002.pending"]
    assert host.admits("alice")  # so Cockpit runs, on the unconfirmed settings
    controller.set_policy(EVERY_KEY)

    undone = host.module("transaction", state="rolled_back")
    assert (undone["restart"], undone["gained"]["groups"]["web operators"]) == ("done", ["console", "web"])
    assert (host.can("alice", "systemctl start nginx"), host.can("bob", "systemctl start nginx")) == (True, False)
    assert "cockpit-access" not in host.output("systemctl list-timers --all")

    controller.playbook("cockpit_fleet.access.audit")
    (profile,) = json.loads((controller.folder / "cockpit-audit/audit.json").read_text())["profiles"]
    assert profile["users"]["alice"]["applications"] == ["console", "web"]
    assert all("cockpit-task" in path or "delegated_tasks" in path for path in profile["drift"]["files"])
    assert [path["kind"] for path in profile["users"]["pat"]["root_paths"]].count("cockpit_bridge") == 2

    controller.playbook("cockpit_fleet.access.rollout")
    assert "1 host: 1 unchanged" in controller.playbook("cockpit_fleet.access.rollout")
    assert (host.admits("alice"), host.admits("outsider"), host.can("outsider", f"{CONSOLE} show")) == (
        True,
        False,
        True,
    )

    remaining = warnings_of(host.policy())
    assert [key for key in EVERY_KEY if f"{key} is not set" not in remaining] == ["conf", "expect"]
    host.converge(prune=True)
    assert warnings_of(host.policy()) == ""
    assert {line.split()[-1] for line in set(host.snapshot()) ^ set(clean)} == {CONF, "/etc/cockpit/disallowed-users"}
    assert host.read(CONF) == "[negotiate]\naction = none\n\n[WebService]\nLoginTitle = Example fleet\n"
    assert (host.admits("outsider"), host.admits("root"), host.can("alice", CONSOLE)) == (True, False, False)


def test_the_first_releases_timer_undoes_a_newer_change_that_rests_on_its_own(host, first_release):
    clean = host.snapshot()
    first_release(
        {"applications": {"backup": {"commands": BACKUP}}, "delegations": "g1:backup", "confirm_within": 3600}
    )
    host.policy(login={"allow_users": "bob"})
    assert not host.admits("alice")

    host.output("systemctl start cockpit-access-revert-1.service")

    eventually(lambda: host.snapshot() == clean)
    assert host.admits("alice")


def test_the_frozen_sample_of_format_1_opens_and_a_future_format_is_refused(host):
    host.output(
        "cp -r /opt/lab/files/format-1/. /; chmod 0440 /etc/sudoers.d/*; chmod 0600"
        " /var/lib/cockpit-access/configuration"
    )
    assert host.can("bob", BACKUP)
    assert host.module("access_info")["users"]["bob"]["applications"] == ["backup"]
    assert not host.policy(applications={"backup": {"commands": BACKUP}}, delegations="g1:backup")["changed"]
    assert host.module("transaction", state="rolled_back", id="format-1")["lost"]["groups"] == {"g1": ["backup"]}
    assert not host.can("bob", BACKUP)

    host.output(f"""sed -i 's/"format": [0-9]*/"format": 99/' {JOURNAL}/*""")
    assert "Upgrade the collection" in host.refusal("transaction", state="rolled_back")
