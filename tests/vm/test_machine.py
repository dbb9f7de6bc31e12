"""What containers cannot show. The tests share one machine, since it takes a minute to boot."""

import re
import ssl

import pytest

from tests.certificates import pair
from tests.documents import example_policy, policy_under
from tests.lab import cockpit
from tests.system.support import BACKUP, FILES, VACUUM, eventually
from tests.system.test_second_factor import FACTOR, SECRET, with_code
from tests.system.test_tasks_page import FILES as PAGE

from .machine import OTHER_PORT, Machine

OURS = (
    "/etc/cockpit /etc/sudoers.d /etc/pam.d /etc/polkit-1 /etc/systemd/system /usr/local"
    " /var/lib/cockpit-access* /var/lib/google-authenticator"
)
NAMES = "cockpit-access|cockpit_|cockpit-task|nsapi|allowed-|cockpit.conf|delegated_tasks|google-auth"
PORTS = "grep -s ^portcon /var/lib/selinux/*/active/ports.local;"
PORTS += " firewall-cmd --list-ports; firewall-cmd --permanent --list-ports"


@pytest.fixture(scope="module")
def machine():
    one = Machine()
    try:
        one.power_on()
        one.bring_code()
        yield one
    finally:
        one.remove()


@pytest.fixture
def host(machine):
    yield machine
    machine.policy(prune=True, conf={}, conf_exclusive=True)


def test_the_example_policy_under_enforcing_selinux(host):
    assert host.output("getenforce") == "Enforcing"
    policy, certificate = example_policy(), pair()
    policy["applications"]["db"] = {"tasks": {"vacuum": VACUUM}}
    policy["login"]["allow_from"] = "10.0.2.0/24"
    grants = {"g": {"users": "alice", "applications": "db", "until": "2099-01-15"}}
    host.output("firewall-cmd --add-service=cockpit")

    host.policy(**policy, grants=grants, second_factor=FACTOR, certificate=certificate, _tasks_page_files=PAGE)

    assert (host.admits("alice"), host.admits("outsider")) == (True, False)
    assert with_code(host, "pat", cockpit.code(SECRET, 1)) == 200
    assert ssl.get_server_certificate(("127.0.0.1", host.web_port)) == certificate["cert"]
    with host.session("alice") as session:
        assert "console as root" in session.spawn("cockpit-task", "db.vacuum", "name=shop")
        assert session.spawn("systemctl", "--no-ask-password", "restart", "nginx") == ""
    assert host.output(f"restorecon -nvR {OURS}") == ""
    denials = host.output("grep -a 'avc: *denied' /var/log/audit/audit.log || true").splitlines()
    assert [one for one in denials if re.search(f'(name|path|comm)="[^"]*({NAMES})', one)] == []


def test_the_timer_takes_back_the_ports_label_and_opening(host):
    before = host.run(PORTS).stdout
    listen = {"port": OTHER_PORT, "firewall": True}

    changed = host.policy(listen=listen, confirm_within=3600)

    assert cockpit.login(host.other_port, "bob").status == 200
    assert host.output(PORTS).count(f"{OTHER_PORT}/tcp") == 2
    assert f"portcon tcp {OTHER_PORT} system_u:object_r:websm_port_t" in host.output(PORTS)
    assert (changed["changed"], host.policy(listen=listen)["changed"]) == (True, False)
    host.output("systemctl start --wait $(basename /etc/systemd/system/cockpit-access-revert-*.service)")
    assert (host.run(PORTS).stdout, host.output("ss -Hltn sport 9090") != "") == (before, True)


def test_a_power_cut_during_a_change_undoes_it_and_one_after_it_does_not(host):
    old = {"applications": {"a": {"commands": BACKUP}}, "delegations": "g1:a"}
    new = {"applications": {"a": {"commands": "/usr/bin/id"}}, "delegations": "platform:a"}
    host.output("sync")
    assert host.policy(**old)["changed"]
    before = host.snapshot()
    host.cut_power()
    host.power_on()
    assert (host.snapshot(), host.can("bob", BACKUP)) == (before, True)

    # The run dies between two files, and the power goes before the timer can act.
    host.hold_reverts()
    host.drive("policy", {**new, "confirm_within": 30}, kill_after="/etc/sudoers.d/50_nsapi_a")
    assert host.succeeds("ls /var/lib/cockpit-access/journal/*.open")
    assert "/usr/bin/id" in host.read("/etc/sudoers.d/50_nsapi_a")
    host.cut_power()
    host.power_on()

    eventually(lambda: host.snapshot() == before, 300)
    assert (host.can("bob", BACKUP), host.can("bob", "id"), host.can("pat", "id")) == (True, False, False)


def test_a_certificate_login_under_cgroup_v2(host, tmp_path):
    """It comes last, since it leaves sssd running and SELinux permissive."""
    assert host.exists("/sys/fs/cgroup/cgroup.controllers")
    host.output("setenforce 0; firewall-cmd --add-service=cockpit; systemctl unmask sssd.service")
    assert host.succeeds((FILES / "certificates.sh").read_text()), host.output("journalctl -b -u sssd | tail")

    def attempt(name):
        (tmp_path / name).write_text(host.read(f"/root/{name}.pem") + host.read(f"/root/{name}.key"))
        return cockpit.authorize(host.web_port, None, certificate=tmp_path / name).status

    host.policy(**policy_under("docs/guide/other-logins.md", "Client certificates"))

    assert [attempt(name) == 200 for name in ("alice", "forged", "outsider")] == [True, False, False]
