"""The roles and playbooks, through ansible-playbook."""

import re

import pytest

from tests.lab.controller import Controller

from .support import BACKUP, POLICY, on

ROLLOUT, ROLLBACK = "cockpit_fleet.access.rollout", "cockpit_fleet.access.rollback"


@pytest.fixture
def fleet(boot):
    return [boot(flavour) for flavour in ("bullseye", "directory", "backports", "sudo-rs")]


def test_plan_rollout_and_rollback_on_a_mixed_fleet(fleet, tmp_path):
    controller = Controller(tmp_path, fleet)
    controller.set_policy({**POLICY, "expect": [{"user": "bob", "can": "backup"}]})

    plan = controller.playbook(ROLLOUT, "--check", "--diff")
    assert "4 hosts: 4 would change" in plan
    assert "group g1 would gain backup on 4 hosts" in plan
    assert "+%g1 ALL=NOPASSWD: NSAPI_BACKUP" in plan
    assert not any(host.can("bob", BACKUP) for host in fleet)

    assert "group web operators gained web on 4 hosts" in controller.playbook(ROLLOUT)
    assert all(
        host.can("bob", BACKUP) and host.exists("/var/lib/cockpit-access/journal/000001.confirmed") for host in fleet
    )

    # The third host misses the expectation: the two before it change, and the last is not reached.
    fleet[2].output("usermod -aG g1 alice")
    controller.set_policy({"delegations": "g1:backup:web", "expect": [{"user": "alice", "cannot": "web"}]})
    stopped = controller.playbook(ROLLOUT, status=2)
    assert "4 hosts: 2 changed, 1 failed, 1 not reached" in stopped
    assert "group web operators lost web on 2 hosts" in stopped
    assert "failed on backports: expect: alice should not" in stopped

    undone = controller.run(*re.search(r"(?m)^to undo: (.*)", stopped).group(1).split())
    assert "4 hosts: 2 changed, 2 unchanged" in undone
    assert "No host remembers" in controller.playbook(ROLLBACK, "-e", "cockpit_access_change_id=typo", status=2)
    assert all(host.can("alice", "systemctl start nginx") for host in fleet)


def test_a_bad_policy_and_an_unreachable_host_stop_at_the_canary(boot, tmp_path):
    canary, other = boot("bookworm", "canary"), boot("bookworm", "other")
    controller = Controller(tmp_path, [canary, other])
    before = [canary.snapshot(), other.snapshot()]
    controller.set_policy({**POLICY, "sudoers": {"10_deploy": {"content": "# revoked"}}})
    stopped = controller.playbook(ROLLOUT, status=2)
    assert "2 hosts: 1 failed, 1 not reached" in stopped.splitlines()
    assert (stopped.count("would lose root"), stopped.count("fatal:")) == (1, 1)
    assert "failed on canary: The connecting account 'deploy' would lose root" in stopped
    assert [canary.snapshot(), other.snapshot()] == before

    canary.remove()
    controller.set_policy(POLICY)
    stopped = controller.playbook(ROLLOUT, status=2)
    assert ("2 hosts: 1 failed, 1 not reached" in stopped, stopped.count("failed on canary")) == (True, 1)
    assert controller.playbook(ROLLBACK, status=2).count("fatal:") == 1
    assert "nothing was checked" in controller.playbook(ROLLOUT, "--tags", "sudoers")
    assert other.snapshot() == before[1]


def test_a_change_that_breaks_new_connections_is_undone(host, controller):
    # The guard asks sudo alone, so only a new connection shows that sshd now refuses the account.
    host.output(
        "sed -i '1i account required pam_listfile.so item=user sense=deny file=/etc/cockpit/disallowed-users'"
        " /etc/pam.d/sshd"
    )
    host.output("echo outsider >/etc/cockpit/disallowed-users")
    before = host.snapshot()
    controller.set_policy({"login": {"deny_users": ["deploy"]}})

    output = controller.role("cockpit_access", status=2)

    assert "could not be confirmed over a new connection" in output
    assert "The change was undone" in output
    assert host.snapshot() == before


def test_a_converged_role_runs_one_module_and_an_emptied_key_revokes(host, controller):
    controller.set_policy(POLICY)
    controller.role("cockpit_access")

    def modules_run():
        return host.journal("-t sudo | grep -c 'COMMAND=/bin/sh -c .*BECOME-SUCCESS'")

    assert modules_run() == "2"
    assert "changed=0" in controller.role("cockpit_access")
    assert modules_run() == "3"

    controller.set_policy({"applications": {"web": {"services": "ngnix"}}, "delegations": "typo:web", "logins": {}})
    warned = " ".join(controller.role("cockpit_access", "--check").split())
    assert all(text in warned for text in ("no unit ngnix.service", "'typo' is unknown", "mean cockpit_access_login?"))

    controller.set_policy({"delegations": None})
    controller.role("cockpit_access")
    assert not host.can("bob", BACKUP)


def test_become_with_a_password_and_no_pipelining(host, tmp_path):
    host.write("/etc/sudoers.d/10_deploy", "Defaults requiretty\ndeploy ALL=(ALL) ALL\n", "0440")
    controller = Controller(tmp_path, [host], ANSIBLE_PIPELINING="false")
    controller.set_policy(POLICY, ansible_become_password="lab-password")
    controller.role("cockpit_access")
    assert host.can("bob", BACKUP)
    assert "changed=0" in controller.role("cockpit_access")
    assert "Set become: true" in controller.tasks([{"cockpit_fleet.access.policy": {}}], status=2)


@on("trixie", "bullseye")
@pytest.mark.matrix
def test_cockpit_install_on_a_bare_host(host, controller):
    host.output("SUDO_FORCE_REMOVE=yes apt-get purge -qq cockpit-ws cockpit-bridge sudo; rm /var/lib/apt/lists/*_*")
    controller.inventory["all"]["hosts"][host.name]["ansible_user"] = "root"
    controller.set_policy(POLICY)
    assert "sudo is not installed" in controller.role("cockpit_access", status=2)
    controller.role("cockpit_install", "-e", "cockpit_install_second_factor=true")
    assert host.succeeds("ls /lib/*/security/pam_google_authenticator.so")
    controller.role("cockpit_access")
    assert host.admits("bob")
    assert host.can("bob", BACKUP)
    assert "changed=0" in controller.role("cockpit_install")
