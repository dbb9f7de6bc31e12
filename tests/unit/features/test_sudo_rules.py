"""The keys that write sudo rules: what they refuse, what they write, and in which order."""

import pytest

from tests.unit.simulated.mishaps import order_of_writing

from .support import DROPINS, PERMS, mentions, warns

WEB = {"web": {"commands": "/opt/web"}}


def application(**fields):
    return {"applications": {"app": fields}}


def rule(**fields):
    return {"sudoers": {"60_x": {"rules": {"users": "a", "commands": "/opt/x", **fields}}}}


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"sudoers": {"ops.conf": {"content": "#"}}}, "'ops.conf' is a name that sudo skips"),
        ({"sudoers": {"ops~": {"content": "#"}}}, "sudo skips"),
        ({"sudoers": {"a/b": {"content": "#"}}}, "cannot name a drop-in"),
        ({"sudoers": {"55_nsapi_perms": {"content": "#"}}}, "another key"),
        ({"sudoers": {"60_x": {"rule": []}}}, "Did you mean 'rules'?"),
        ({"sudoers": {"60_x": {"defaults": "a, b=c"}}}, "is not one setting"),
        ({"sudoers": {"60_x": {"content": "#" * 2**21}}}, "at most"),
        (rule(users="ALL"), "not everyone"),
        (rule(users="%wheel"), "names a group"),
        (rule(users="+netgroup"), "not a user or group name"),
        (rule(users=[True]), "quote it"),
        (rule(users=[f"user{number}" for number in range(1001)]), "the limit is 1000."),
        (rule(nopasswd="sometimes"), "sudoers.60_x.rules[0].nopasswd: 'sometimes'"),
        (application(commands="systemctl restart x"), "not an absolute path"),
        (application(commands="/bin/cat /var/log/*"), "holds a wildcard"),
        (application(commands="/opt/x '*'"), "holds a wildcard"),
        (application(commands="/opt/x * a"), "holds a wildcard"),
        (application(commands="/opt/bin/"), "not a plain path"),
        (application(commands="/opt/../bin/sh"), "not a plain path"),
        (application(commands="/opt/x ''"), "empty or padded"),
        (application(commands="/opt/x 'a"), "unclosed quote"),
        (application(services="nginx*"), "one systemd unit"),
        (application(services="debug-shell"), "root shell"),
        (application(), "allows nothing"),
        ({"applications": {"a-b": WEB["web"], "A_b": WEB["web"]}}, "both would be NSAPI_A_B"),
        ({"applications": {"admins": WEB["web"]}}, "reserves"),
        ({"applications": {"system-dns": WEB["web"]}}, "reserves"),
        ({"applications": {"a.b": WEB["web"]}}, "cannot name an application"),
        ({"applications": WEB, "delegations": {"g": "wbe"}}, "delegations.g: 'wbe'"),
        ({"applications": WEB, "delegations": {"a|b": "web"}}, "not a user or group name"),
        ({"reauthorize": {"polkit": {"actions": "a.b", "users": "a"}}}, "no polkit"),
        ({"applications": WEB, "delegations": {False: "web"}}, "Quote the key"),
        ({"hidden_pages": "termnial"}, "Did you mean 'terminal'?"),
        ({"command_roles": {"c": {"program": "/usr/bin/python3.11", "allow": {}}}}, "is an interpreter"),
    ],
)
def test_a_bad_policy_is_refused_with_its_reason(machine, policy, message):
    machine.remove("/etc/polkit-1")
    assert message in machine.refusal(**policy)


def test_nethservers_names(machine):
    machine.policy(applications={"nethserver-samba": {"commands": "/opt/a *"}})
    assert machine.read("/etc/sudoers.d/50_nsapi_nethserver_samba").splitlines()[2:] == [
        "Cmnd_Alias NSAPI_NETHSERVER_SAMBA = \\",
        "    /opt/a",
        "Defaults!NSAPI_NETHSERVER_SAMBA !requiretty",
    ]


@pytest.mark.parametrize(
    "delegations",
    [
        {"%wheel": "web", 1000: ["web"]},
        " wheel : web , 1000:web ,",
        {"wheel": ["web", "web"], "1000": "web", "none": None},
    ],
)
def test_each_way_to_write_delegations_gives_the_same_rules(machine, delegations):
    machine.policy(applications=WEB, delegations=delegations)
    assert machine.read(PERMS).splitlines()[2:] == ["%wheel ALL=NOPASSWD: NSAPI_WEB", '"%1000" ALL=NOPASSWD: NSAPI_WEB']


def test_aliases_exist_before_they_are_used_and_revocations_come_first(machine):
    machine.policy(applications={**WEB, "old": WEB["web"]}, delegations="stays:web,goes:web:old")
    rules_while_widening = []

    def watch(_operation, path):
        if path == f"{DROPINS}/50_nsapi_web":
            rules_while_widening.extend(machine.lines(PERMS))

    machine.fs.watchers.append(watch)
    names = order_of_writing(machine, applications={"web": {"commands": "/opt/wider"}}, delegations="stays:web,new:web")

    assert names == ["55_nsapi_perms", "50_nsapi_web", "configuration", "55_nsapi_perms", "50_nsapi_old"]
    assert rules_while_widening == ["%stays ALL=NOPASSWD: NSAPI_WEB"]


def test_a_removed_application_cannot_stay_delegated_but_a_skipped_one_can(machine):
    machine.policy(applications={**WEB, "mail": {"api_dir": "/missing"}}, delegations="g:web:mail")
    assert not machine.policy(delegations="g:web:mail")["changed"]
    assert mentions(machine.refusal(applications={}, delegations="g:web"), "delegations", "'web'")


def test_a_damaged_marker_is_repaired(machine):
    machine.policy(applications=WEB)
    before = machine.snapshot()
    path = f"{DROPINS}/50_nsapi_web"
    machine.write(path, machine.read(path).replace('"name"', '"nome"'))
    assert machine.policy(applications=WEB)["files"] == [path]
    assert machine.changed_since(before) == []


def test_a_dropin_with_aliases_comes_first_and_goes_last(machine):
    sudoers = {
        "50_unrelated": {"content": "#"},
        "60_rule": {"content": "a ALL=/opt/, !NO"},
        "55_alias": {"content": "Cmnd_Alias NO = /opt/x"},
    }
    assert order_of_writing(machine, sudoers=sudoers)[0] == "55_alias"
    assert order_of_writing(machine, sudoers={})[-1] == "55_alias"


def test_a_time_out_that_sudo_reads_later_is_warned_of(machine):
    setting = "Defaults timestamp_timeout=60\n"
    machine.write("/etc/sudoers", setting + machine.read("/etc/sudoers"))
    assert not warns(machine.policy(reauthorize={"sudo_timeout": 1}), "/etc/sudoers ")
    machine.append("/etc/sudoers", setting)
    assert warns(machine.policy(reauthorize={"sudo_timeout": 1}), "/etc/sudoers ", "timeout")
