"""Each way to log in, from the policy that docs/guide/other-logins.md gives for it."""

import hashlib

import pytest

from tests.documents import policy_under
from tests.lab import cockpit
from tests.lab.podman import PROJECT

from .support import COCKPITS, FILES, eventually, on_each_cockpit

HANDLER = "/usr/local/libexec/verify_token.py"
# Cockpit ties a certificate to its web service's cgroup, which it reads in the form of cgroup v2 alone.
AS_ON_CGROUP_V2 = """
for unit in $(systemctl list-units --plain --no-legend --state active 'cockpit-ws*https@*.service' | cut -d' ' -f1)
do
    echo "0::/system.slice/system-cockpithttps.slice/$unit" >/run/$unit.cgroup
    mount --bind /run/$unit.cgroup /proc/$(systemctl show --value -p MainPID $unit)/cgroup
done
"""


def recipe(heading):
    return policy_under("docs/guide/other-logins.md", heading)


def with_token(host, token, scheme="Bearer"):
    return cockpit.authorize(host.web_port, f"{scheme} {token}")


def whoami(login):
    with login.session() as session:
        return session.spawn("whoami")


def install_handler(host):
    good, guarded, pin = (hashlib.sha256(secret).hexdigest() for secret in (b"good", b"guarded", b"1234"))
    host.write(HANDLER, (PROJECT / "docs/examples/verify_token.py").read_text())
    host.write("/etc/cockpit/tokens", f"{good} alice\n{guarded} bob {pin}\n", "0600")


@on_each_cockpit("backports")
def test_a_bearer_handler_from_arrival_to_removal(host):
    install_handler(host)
    before = host.snapshot()
    assert with_token(host, "good").reason == "Authentication disabled"

    host.converge(**recipe("A verifier of your own"))

    assert whoami(with_token(host, "good")) == "alice"
    assert with_token(host, "bad").reason == "Authentication failed"
    asked = with_token(host, "guarded")
    assert (asked.status, asked.prompt[1]) == (401, "PIN:")
    assert whoami(asked.answer("1234")) == "bob"
    assert with_token(host, "guarded").answer("0000").status == 401

    host.output("systemctl stop cockpit.service")
    assert whoami(with_token(host, "good")) == "alice"
    host.reboot()
    assert whoami(with_token(host, "good")) == "alice"

    host.converge(auth_handlers={}, conf={"bearer": None})
    assert with_token(host, "good").reason == "Authentication disabled"
    assert [line for line in host.snapshot() if "cockpit.conf" not in line] == before
    assert (
        host.output("systemctl list-units --plain --no-legend 'cockpit-access*.socket'; ls /run/cockpit-access-auth")
        == ""
    )
    assert host.admits("alice")


@pytest.mark.matrix
def test_a_handler_works_after_cockpit_has_idled_out(boot):
    hosts = [boot(flavour) for flavour in COCKPITS]
    for host in hosts:
        install_handler(host)
        host.policy(**recipe("A verifier of your own"))
        assert with_token(host, "bad").reason == "Authentication failed"
    for host in hosts:
        eventually(lambda host=host: not host.succeeds("sleep 2; systemctl is-active cockpit.service"), seconds=300)
        assert whoami(with_token(host, "good")) == "alice"


@on_each_cockpit("bookworm")
def test_a_custom_scheme_times_out_and_its_arguments_stay_text(host):
    host.write("/opt/slow handler", '#!/bin/sh\nprintf "[%s]" "$@" >/run/arguments\nexec cat >/dev/null\n', "0755")
    command = "'/opt/slow handler' %n '$HOME' ';' 'a \"b\" \\c'"
    host.policy(auth_handlers={"x-slow": {"command": command}}, conf={"x-slow": {"timeout": 2}})

    assert "time" in with_token(host, "anything", "X-Slow").reason.lower()
    eventually(lambda: host.read("/run/arguments"))
    assert host.read("/run/arguments") == '[%n][$HOME][;][a "b" \\c][localhost]'


@pytest.mark.parametrize("damage", [f"chown bob {HANDLER}", f"chmod o+w {HANDLER}", "chown bob /usr/local/libexec"])
def test_a_handler_that_others_can_modify_is_refused(host, damage):
    install_handler(host)
    with_keys = {"bearer": {"command": f"/usr/bin/python3 {HANDLER} --keys=/tmp/keys"}}
    assert "anyone can write to /tmp" in host.refusal(auth_handlers=with_keys)
    host.output(damage)
    assert "Let only root write it" in host.refusal(**recipe("A verifier of your own"))


@on_each_cockpit("trixie")
@pytest.mark.matrix
def test_logins_go_over_ssh_to_another_host(host, boot):
    target = boot("bookworm", "target")
    policy = recipe("Through SSH to another host")
    name = policy["conf"]["Ssh-Login"]["host"]
    host.output(f"echo '{target.address()} {name}' >>/etc/hosts")
    host.converge(**policy)
    if host.flavour != "bookworm":  # cockpit-ssh checks no key for the configured host
        assert host.login("alice").status != 200

    host.write("/etc/ssh/ssh_known_hosts", f"{name} {target.read('/etc/ssh/ssh_host_ed25519_key.pub')}")

    with host.session("alice") as session:
        assert session.spawn("uname", "-n") == "target"
    assert host.login("alice", password="wrong").status == 401


@on_each_cockpit("backports")
@pytest.mark.matrix
def test_kerberos_on_and_off_and_bound_by_the_login_gates(host):
    host.install("krb5-kdc", "krb5-admin-server", "krb5-user")
    host.output((FILES / "kdc.sh").read_text())

    def status(user):
        ticket = f"export KRB5CCNAME=/tmp/ticket-{user}; echo lab-password | kinit {user} >/dev/null"
        return host.output(
            f"{ticket}; curl -sk -o /dev/null -w '%{{http_code}}' --negotiate -u :"
            " https://$(uname -n):9090/cockpit/login"
        )

    host.converge(**recipe("Kerberos alone"))
    assert status("alice") == "200"
    assert status("outsider") in ("401", "403")
    assert host.login("alice").reason == "Authentication disabled"
    host.policy(login={"deny_users": ["root", "alice"]})
    assert (status("alice") != "200", status("outsider")) == (True, "200")

    host.converge(**recipe("Kerberos off"))
    assert status("outsider") == "401"
    assert host.admits("outsider")


@on_each_cockpit("trixie")
@pytest.mark.matrix
def test_client_certificates_with_passwords_off(host, tmp_path):
    host.install("sssd-dbus", "sssd-proxy", "openssl")
    host.output((FILES / "certificates.sh").read_text())

    def attempt(name):
        (tmp_path / name).write_text(host.read(f"/root/{name}.pem") + host.read(f"/root/{name}.key"))
        return cockpit.authorize(host.web_port, None, certificate=tmp_path / name).status

    def with_certificate(name):
        if not has_cgroup_v2:
            attempt(name)  # starts the web service for this certificate
            host.output(AS_ON_CGROUP_V2)
        return attempt(name)

    has_cgroup_v2 = host.exists("/sys/fs/cgroup/cgroup.controllers")

    host.converge(**recipe("Client certificates"))

    assert host.login("alice").reason == "Authentication disabled"
    if host.flavour == "bookworm" and not has_cgroup_v2:
        pytest.skip("Cockpit 287 maps certificates only under cgroup v2. That passwords are off was checked.")
    assert with_certificate("alice") == 200
    assert with_certificate("forged") == 401
    assert with_certificate("outsider") in (401, 403)
    host.policy(login={})
    assert with_certificate("outsider") == 200
