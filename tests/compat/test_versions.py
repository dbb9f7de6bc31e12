"""Sanity, the unit tests and the main job on the oldest and the newest Ansible that the collection supports."""

import os
import re
import subprocess
import sys

import pytest

from tests.certificates import pair
from tests.documents import example_policy
from tests.lab.controller import Controller
from tests.lab.podman import BUILD, PROJECT
from tests.system.support import CONSOLE, Host, eventually


def pyenv_prefix(*versions):
    """Where pyenv has the first of these Pythons."""
    for version in versions:
        found = subprocess.run(f"pyenv prefix {version}", shell=True, capture_output=True, text=True, check=False)
        if found.returncode == 0:
            return found.stdout.strip()
    pytest.fail(f"This needs Python {versions[0]}. Run: pyenv install {versions[0]}")


@pytest.fixture(scope="module", params=["oldest", "newest"])
def age(request):
    return request.param


@pytest.fixture(scope="module")
def tools(age):
    """The folder of that ansible-core's programs."""
    if age == "oldest":
        python = sys.executable if sys.version_info < (3, 13) else pyenv_prefix("3.12", "3.11") + "/bin/python"
        requirement = "ansible-core>=2.16,<2.17"
    else:
        python, requirement = pyenv_prefix("3.14", "3.13") + "/bin/python", "ansible-core"
    folder = BUILD / f"ansible-{age}"
    subprocess.run([python, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin/pip", "install", "--quiet", "--upgrade", requirement], check=True)
    subprocess.run([folder / "bin/ansible", "--version"], check=True)
    return folder / "bin"


def ansible_test(tools, *arguments):
    environment = {**os.environ, "PATH": f"{tools}:{os.environ['PATH']}"}
    command = ["tools/ansible_test.sh", *arguments]
    return subprocess.run(command, cwd=PROJECT, env=environment, capture_output=True, text=True, check=False)


def test_sanity(tools):
    for pins in tools.parent.glob("lib/*/site-packages/ansible_test/_data/requirements/sanity.*.txt"):
        pins.write_text(re.sub(r" @ https://\S+", "", pins.read_text()))  # a release from PyPI, for a commit on GitHub

    done = ansible_test(tools, "sanity")

    assert done.returncode == 0, done.stdout + done.stderr


def test_units(tools):
    done = ansible_test(tools, "units", "--requirements")

    assert done.returncode == 0, done.stdout + done.stderr
    assert re.search(r"\d+ passed", done.stdout), "ansible-test also succeeds when it runs no test"


def test_the_main_job(age, tools, tmp_path, request):
    prefix = pyenv_prefix("3.6") if age == "oldest" else None
    host = Host.boot(age, "bookworm" if prefix else "trixie", {prefix: "/opt/python:ro"} if prefix else {})
    request.addfinalizer(host.remove)
    controller = Controller(tmp_path, [host], tools)
    if prefix:
        host.output("echo /opt/python/lib >/etc/ld.so.conf.d/python.conf; ldconfig")
        host.output("ln -s /opt/python/bin/python3 /usr/libexec/platform-python")  # for what runs later, as on RHEL 8
        assert host.output("/opt/python/bin/python3 -V").startswith("Python 3.6")
        controller.inventory["all"]["hosts"][age]["ansible_python_interpreter"] = "/opt/python/bin/python3"
    host.output("echo 'grüne:x:4000:outsider' >>/etc/group")
    policy = {
        **example_policy(),
        "command_roles": {"console": {"program": CONSOLE, "allow": {"grüne": "^grün$"}}},
        "sudoers": {"60_a": {"content": "# é"}, "61_b": {"defaults": "!lecture"}},
        "auth_handlers": {"bearer": {"command": CONSOLE}},
        "hidden_pages": "terminal",
        "expect": {"user": "alice", "can": "web", "root": False, "login": True},
        "grants": {"long": {"users": "john", "applications": "say", "until": "2099-01-15"}},
    }
    task = {"command": CONSOLE + " {word}", "description": "Grüße", "parameters": {"word": {"pattern": "(.+)+n"}}}
    policy["applications"] = {**policy["applications"], "say": {"runas": "bob", "tasks": {"it": task}}}
    host.install("libpam-google-authenticator")
    policy["second_factor"] = {"users": "pat", "secrets": {"pat": "A" * 32}, "allow_bypass": "handlers"}
    policy["login"] = {**policy["login"], "allow_from": ["0.0.0.0/0", "::/0"]}
    policy.update(certificate=pair(), listen={"port": 9090})
    before = host.snapshot()
    controller.set_policy(policy)

    assert "1 would change" in controller.playbook("cockpit_fleet.access.rollout", "--check", "--diff")
    rolled_out = controller.playbook("cockpit_fleet.access.rollout")
    assert "group web operators gained console, web on 1 host" in rolled_out
    assert "[DEPRECATION" not in rolled_out
    assert host.can("alice", "systemctl restart nginx")
    assert host.can("outsider", f"{CONSOLE} grün")
    assert host.output("LC_ALL=C cockpit-task say.it word=grün", user="john") == "console as bob: [grün]"
    assert "too long" in host.run("cockpit-task say.it word=" + "a" * 99, user="john").stderr
    assert "Grüße" in host.output("LC_ALL=C cockpit-task", user="john")
    assert host.succeeds(
        "python=/usr/libexec/platform-python; ! test -e $python || $python /var/lib/cockpit-access/upkeep.pyz"
    )
    assert (host.admits("alice"), host.admits("outsider")) == (True, False)
    assert "1 unchanged" in controller.playbook("cockpit_fleet.access.rollout")
    controller.playbook("cockpit_fleet.access.audit")
    assert '"applications": ["console", "web"]' in (tmp_path / "cockpit-audit/audit.json").read_text()
    assert "restart nginx" in controller.tasks([{"become": True, "cockpit_fleet.access.access_log_info": {}}], "-v")
    controller.playbook("cockpit_fleet.access.rollback")
    assert host.snapshot() == before

    controller.set_policy({"delegations": "g1:nothing"})
    assert "1 host: 1 failed" in controller.playbook("cockpit_fleet.access.rollout", status=2)
    unconfirmed = {"become": True, "cockpit_fleet.access.policy": {**policy, "confirm_within": 8}}
    assert "changed=1" in controller.tasks([unconfirmed])
    eventually(lambda: host.snapshot() == before)
