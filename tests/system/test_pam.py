from .support import first_on, on_each_cockpit, warnings_of

SSH_WITH_PASSWORD = """
printf '#!/bin/sh\\necho {}\\n' | install /dev/stdin /usr/local/bin/askpass
SSH_ASKPASS=/usr/local/bin/askpass SSH_ASKPASS_REQUIRE=force ssh -o StrictHostKeyChecking=no \
    -o NumberOfPasswordPrompts=1 alice@localhost true
"""


@first_on("trixie", "bookworm")
def test_inactive_entries_are_silent_and_absent_undoes_them(host):
    before = host.snapshot()

    result = host.converge("pam_reauthorize", services=["cockpit", "sshd"])

    assert result["pam_reauthorize"] == {"cockpit": "inactive", "sshd": "inactive"}
    assert "inactive" in warnings_of(result)
    assert host.admits("alice")
    assert host.login("alice", password="wrong").reason == "Authentication failed"
    assert host.succeeds(SSH_WITH_PASSWORD.format("lab-password"))
    assert not host.succeeds(SSH_WITH_PASSWORD.format("wrong"))
    assert "reauthorize.so" not in host.journal("-t cockpit-session -t sshd -t sshd-session")
    host.converge("pam_reauthorize", services=["cockpit", "sshd"], state="absent")
    assert host.snapshot() == before


def test_a_real_jump_keeps_its_target(host):
    stack = (
        "auth [success=2 default=ignore] pam_unix.so\nauth required pam_reauthorize.so\nauth requisite pam_deny.so\n"
    )
    rest = (
        "auth optional pam_ssh_add.so\nauth required pam_permit.so\n@include common-account\n@include common-session\n"
    )
    host.write("/etc/pam.d/cockpit", stack + rest)
    host.output("cd /usr/lib/*-linux-gnu/security; cp pam_permit.so pam_reauthorize.so")

    assert host.converge(reauthorize={"services": "cockpit"})["pam_reauthorize"] == {"cockpit": "active"}

    assert host.admits("alice")
    assert host.login("alice", password="wrong").status == 401
    host.converge(reauthorize={})
    assert "reauthorize" not in host.read("/etc/pam.d/cockpit")
    assert host.admits("alice")


def test_a_vendor_file_is_shadowed_only_while_needed(host):
    host.output("mkdir -p /usr/lib/pam.d; mv /etc/pam.d/cockpit /usr/lib/pam.d/")
    assert "shadows" in warnings_of(host.converge(login={"allow_users": ["bob"]}))
    assert (host.admits("bob"), host.admits("alice")) == (True, False)
    host.converge(login={})
    assert not host.exists("/etc/pam.d/cockpit")


def test_a_file_saved_on_windows_works_again(host):
    host.write("/etc/pam.d/cockpit", host.read("/etc/pam.d/cockpit").replace("\n", "\r\n").encode("utf-16"))
    assert not host.admits("alice")
    assert "UTF-16" in warnings_of(host.converge("pam_reauthorize"))
    assert host.admits("alice")


@on_each_cockpit("trixie")
def test_login_gates(host):
    host.output(
        "usermod -aG g1 john; cp /bin/dash /usr/local/bin/oddsh;"
        " useradd -m -G g1 -s /usr/local/bin/oddsh odd; echo odd:lab-password | chpasswd"
    )
    people = ("alice", "bob", "pat", "john", "odd", "outsider", "root")
    before = host.snapshot()
    assert host.admits("odd")
    login = {"allow_groups": ["web operators", "%g1"], "allow_users": ["pat", "root"], "deny_users": ["root", "john"]}

    host.converge(login={**login, "require_valid_shell": True})

    assert list(filter(host.admits, people)) == ["alice", "bob", "pat"]
    reported = host.module("access_info", users=people)["users"]
    assert [name for name in people if reported[name]["can_login"]] == ["alice", "bob", "pat"]
    assert "/etc/shells" in reported["odd"]["login_refusal"]
    assert "disallowed-users" in reported["john"]["login_refusal"]
    host.output("rm /etc/cockpit/allowed-*")
    assert not any(map(host.admits, ("alice", "pat")))

    assert "admit nobody" in host.refusal(login={"allow_groups": ["misspelt"]})
    host.converge(login={})
    assert (host.admits("outsider"), host.admits("john"), host.admits("root")) == (True, True, False)
    assert {line.split()[-1] for line in set(host.snapshot()) ^ set(before)} == {"/etc/cockpit/disallowed-users"}
