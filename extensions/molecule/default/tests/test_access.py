"""After drift and a second converge, log in and run sudo as the users."""

import os
from pathlib import Path

import pytest

from tests.lab import cockpit

INVENTORY = Path(os.environ["MOLECULE_EPHEMERAL_DIRECTORY"]) / "inventory"
testinfra_hosts = [f"ansible://cockpit_hosts?ansible_inventory={INVENTORY}"]


@pytest.fixture
def port(host):
    return host.ansible.get_variables()["lab_web_port"]


@pytest.mark.parametrize(
    ("user", "command", "allowed"),
    [
        ("alice", "systemctl restart nginx", True),
        ("alice", "/usr/local/sbin/console anything", True),
        ("alice", "systemctl restart ssh", False),
        ("john", "/usr/sbin/nginx -t", True),
        ("bob", "/usr/local/sbin/backup-now", False),  # not without a password
        ("outsider", "systemctl restart nginx", False),
    ],
)
def test_sudo(host, user, command, allowed):
    with host.sudo(user):
        assert host.run(f"sudo -n {command}").succeeded == allowed


@pytest.mark.parametrize(("user", "admitted"), [("alice", True), ("john", True), ("outsider", False), ("root", False)])
def test_login(port, user, admitted):
    assert (cockpit.login(port, user).status == 200) == admitted


def test_cockpit_reads_its_settings_and_only_the_superuser_gets_root(port):
    assert cockpit.authorize(port, "Negotiate x").reason == "Authentication disabled"
    for user, root_id in (("pat", "0"), ("alice", "access-denied")):
        with cockpit.login(port, user).session() as session:
            session.start("sudo")
            assert (session.root_id(), session.idle_timeout()) == (root_id, 30)


def test_sudoers_files_are_sound(host):
    with host.sudo():
        assert host.run("visudo -cs").succeeded
