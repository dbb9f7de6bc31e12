"""`reauthorize` and the pam_reauthorize module."""

import pytest

from tests.unit.simulated.flavours import PAM_MODULES, on

from .support import COCKPIT_PAM, CONF, DROPINS, EVERYONE, RULES, mentions, polkit_grants, warns

REBOOT = "org.freedesktop.login1.reboot"
PKEXEC = "org.freedesktop.policykit.exec"


def test_each_setting_reaches_its_file_and_goes_again(machine):
    machine.by_hand("Defaults timestamp_timeout=60", "95_later")
    machine.write(CONF, "[WebService]\nLoginTitle = Ours\n")
    before = machine.snapshot()
    rule = {"groups": ["g1"], "actions": [REBOOT], "result": "auth_self_keep"}
    result = machine.converge(reauthorize={"sudo_timeout": 0, "idle_timeout": 15, "polkit": [rule], "services": "sshd"})
    assert machine.lines(f"{DROPINS}/90_cockpit_reauthorize") == ["Defaults timestamp_timeout=0"]
    assert machine.lines(CONF)[-2:] == ["[Session]", "IdleTimeout = 15"]
    assert polkit_grants(machine, f"{RULES}/40-cockpit-access-reauthorize.rules") == [
        {**rule, "users": [], "details": {}}
    ]
    assert warns(result, "95_later", "timestamp_timeout")
    assert result["pam_reauthorize"] == {"sshd": "inactive"}
    assert "-auth optional pam_reauthorize.so prepare" in machine.lines("/etc/pam.d/sshd")
    machine.policy(reauthorize={})
    assert machine.changed_since(before) == []


def test_the_pam_entries_follow_the_password_and_the_keyring(machine):
    machine.write(f"{PAM_MODULES}/pam_reauthorize.so", "")
    before = machine.snapshot()
    assert machine.converge("pam_reauthorize", services=["cockpit"])["pam_reauthorize"] == {"cockpit": "active"}
    lines = machine.lines(COCKPIT_PAM)
    assert lines[lines.index("auth optional pam_reauthorize.so prepare") - 1] == "auth substack common-auth"
    assert "pam_keyinit.so" in lines[lines.index("session optional pam_reauthorize.so prepare") - 1]
    assert (machine.admitted(), machine.admitted(knows_password=False)) == (EVERYONE, set())
    machine.module("pam_reauthorize", services=["cockpit"], state="absent")
    assert machine.changed_since(before) == []


@on("bullseye")
@pytest.mark.parametrize(
    ("reauthorize", "words"),
    [
        ({"sudo_timeout": -1}, ["sudo_timeout", "-1"]),
        ({"idle_timeout": 241}, ["idle_timeout", "241"]),
        ({"services": ["../sshd"]}, ["services", "../sshd"]),
        ({"services": ["absent"]}, ["services", "absent"]),
        ({"polkit": [{"actions": [REBOOT]}]}, ["polkit", "users"]),
        ({"polkit": [{"users": ["bob"], "actions": ["org.*"]}]}, ["actions", "org.*"]),
        ({"polkit": [{"users": ["bob"], "actions": [PKEXEC]}]}, [PKEXEC, "allow_root_equivalent"]),
        ({"polkit": [{"users": ["bob"], "actions": [REBOOT], "result": "yes"}]}, ["result", "yes"]),
        ({"polkit": [{"users": ["bob"], "actions": [REBOOT]}]}, ["polkit", "0.106"]),
    ],
)
def test_a_bad_reauthorize_is_refused(machine, reauthorize, words):
    assert mentions(machine.refusal(reauthorize=reauthorize), *words)
