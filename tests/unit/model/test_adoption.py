"""What a host has becomes a policy, and rolling that policy out changes nobody's access."""

import pytest

from tests.unit.simulated.flavours import on

from .support import (
    BACKUP,
    BY_HAND,
    CONF,
    CONSOLE,
    DENY_LIST,
    PERMS,
    POLICY,
    SITE_RULES,
    audit,
    replace_in,
    write_polkit_rule,
)

COMMENTED = "# For the night shift\nUser_Alias\tNIGHT = john\nNIGHT ALL=(bob) NOPASSWD: /usr/bin/id\n"


def adopt(machine):
    """Return the policy, and the sources that were left out, each with its reason, as one text."""
    before = machine.snapshot()
    result = machine.module("playbook_step", step="adopt_read")
    assert (result["changed"], machine.changed_since(before)) == (False, [])
    return result["policy"], "\n".join(result["left_out"])


def access(machine):
    users = audit(machine)["users"].items()
    return {name: (user["login_doors"], user["applications"], user["commands"]) for name, user in users}


@on("bullseye", "trixie", "sudo-rs")
def test_a_lived_in_host_keeps_everyones_access_and_nothing_comes_to_life(machine):
    machine.by_hand(f"Defaults env_keep += RELEASE\n%g1, pat ALL = NOPASSWD: {BACKUP}, (john) /usr/bin/id", "30_ops")
    machine.by_hand(COMMENTED.rstrip(), "40_night")
    machine.by_hand(f"Cmnd_Alias NSAPI_SHOW = {CONSOLE} a", "50_nsapi_show")
    machine.by_hand("%platform ALL=NOPASSWD: NSAPI_SHOW", "55_nsapi_perms")
    machine.by_hand(f"john ALL=NOPASSWD: {BACKUP}", "two words")
    for name, line_end in (("old.bak", ""), ("open_to_all", ""), ("windows", "\r"), ("broken", ", (")):
        machine.by_hand("outsider ALL=(ALL) NOPASSWD: /usr/bin/id" + line_end, name)
    machine.chmod("/etc/sudoers.d/open_to_all", 0o666)
    machine.by_hand("", "empty")
    machine.write("/opt/rules", f"john ALL={CONSOLE}\n", 0o440)
    machine.symlink("/etc/sudoers.d/linked", "/opt/rules")

    policy, left_out = adopt(machine)

    assert list(policy["sudoers"]) == ["10_deploy", "30_ops", "40_night"]
    people = {"users": ["pat"], "groups": ["g1"], "nopasswd": True}
    assert policy["sudoers"]["30_ops"] == {
        "defaults": ["env_keep+=RELEASE"],
        "rules": [{**people, "commands": [f"{BACKUP} *"]}, {**people, "runas": "john", "commands": ["/usr/bin/id *"]}],
    }
    assert policy["sudoers"]["40_night"] == {"content": COMMENTED}
    assert policy["applications"] == {"show": {"commands": [f"{CONSOLE} a"]}}
    assert policy["delegations"] == {"platform": ["show"]}
    for name in ("old.bak", "open_to_all", "broken", "two words", "windows", "empty", "linked"):
        assert f"/etc/sudoers.d/{name}: " in left_out
    assert "%sudo" in left_out

    assert machine.policy(**policy)["effects"] == []
    assert adopt(machine)[0] == policy


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ('bob ALL=/usr/bin/id ""', {"commands": ["/usr/bin/id"]}),
        ("bob web1=(john:g1) NOEXEC: /usr/bin/id -u", {"host": ["web1"], "runas": "john:g1", "noexec": True}),
        ("bob ALL=(ALL) SETENV: /usr/bin/id -u", {"runas": "ALL", "setenv": True}),
        ("bob ALL=NOTAFTER=20990101000000Z /usr/bin/id -u", None),
        ("bob ALL=LOG_OUTPUT: /usr/bin/id -u", None),
        ("bob ALL=/usr/bin/id -[a-z]", None),
        ("bob ALL=/usr/bin/id, !/usr/bin/id -u", None),
        ("Defaults:bob !authenticate\nbob ALL=/usr/bin/id -u", None),
    ],
)
def test_a_file_becomes_rules_only_if_they_mean_the_same(machine, text, rule):
    machine.by_hand(text)
    entry = adopt(machine)[0]["sudoers"]["70_by_hand"]
    if rule:
        assert entry == {"rules": [{"users": ["bob"], "commands": ["/usr/bin/id -u"], **rule}]}
    else:
        assert entry == {"content": text + "\n"}


def test_cockpits_settings_and_deny_list(machine):
    machine.write(DENY_LIST, "# no\nroot\njohn\nalice \n")
    web_service = "LoginTo = no\nOrigins = https://a https://b\nOwn = {{ a }}\nLoginTitle = Hello\n"
    machine.write(CONF, f"[WebService]\n{web_service}[basic]\ntimeout = 60\n")
    before = access(machine)

    policy, left_out = adopt(machine)

    assert policy["conf"] == {
        "WebService": {
            "LoginTo": False,
            "Origins": ["https://a", "https://b"],
            "own": {"raw": "{{ a }}"},
            "LoginTitle": "Hello",
        },
        "basic": {"timeout": 60},
    }
    assert (policy["login"], "'alice '" in left_out) == ({"deny_users": ["root", "john"]}, True)
    machine.policy(**policy)
    assert access(machine) == before


def test_a_file_that_cockpit_discards_stays_discarded(machine):
    machine.write(CONF, "[basic]\ntimeout = 60\n; no comment to Cockpit\n")
    policy, left_out = adopt(machine)
    assert ("conf" in policy, CONF in left_out) == (False, True)


def test_a_deny_list_is_left_out_if_adopting_it_would_close_a_login_method(machine):
    machine.write("/etc/cockpit/krb5.keytab", "")
    policy, left_out = adopt(machine)
    assert ("login" in policy, f"{DENY_LIST}: " in left_out) == (False, True)


def test_a_governed_host_gives_its_own_policy_back(machine):
    task = {"command": CONSOLE + " '{name}'", "parameters": {"name": {"pattern": "[a-z]+"}}}
    own = {
        "applications": {
            "backup": {"description": "Back up", "commands": [BACKUP], "reauthorize": True},
            "db": {"runas": "john", "tasks": {"vacuum": task}},
            "shell": {"commands": ["/bin/bash"], "allow_root_equivalent": True},
            "web": {"services": ["nginx.service"], "edit": ["/etc/nginx/nginx.conf"]},
        },
        "delegations": {"g1": ["backup", "db"]},
        "admins": {"users": ["pat"]},
        "login": {
            "allow_users": ["deploy"],
            "allow_groups": ["g1"],
            "allow_from": ["10.0.0.0/8"],
            "require_valid_shell": True,
            "deny_users": ["root"],
        },
    }
    machine.policy(**own, superuser={"groups": "platform"}, reauthorize={"idle_timeout": 5})
    machine.module("sudoers_dropin", name="60_by_module", content=f"john ALL={BACKUP}")
    machine.packaged[BY_HAND] = "vendor-tools"
    machine.by_hand(f"john ALL={CONSOLE}")
    write_polkit_rule(machine, 'action.id == "org.example.print"')

    policy, left_out = adopt(machine)

    assert list(policy.pop("sudoers")) == ["10_deploy"]
    assert policy == own
    for word in ("45_cockpit_superuser", "60_by_module", "vendor-tools", SITE_RULES, "IdleTimeout"):
        assert word in left_out


def test_aliases_and_delegations_that_no_key_can_say_are_left_out(machine):
    machine.by_hand(f"Cmnd_Alias NSAPI_WILD = {CONSOLE} a*", "50_nsapi_wild")
    machine.by_hand("john ALL=NOPASSWD: NSAPI_WILD", "55_nsapi_perms")
    policy, left_out = adopt(machine)
    assert {"applications", "delegations"}.isdisjoint(policy)
    assert ("50_nsapi_wild: " in left_out, f"{PERMS}: " in left_out) == (True, True)


def test_applications_are_not_set_if_that_would_take_one_away(machine):
    machine.policy(**POLICY)
    replace_in(machine, "/etc/sudoers.d/50_nsapi_backup", '""', "a*")
    policy, left_out = adopt(machine)
    assert ("applications" in policy, "50_nsapi_web: " in left_out) == (False, True)


def test_a_stored_delegation_of_a_missing_application_is_left_out(machine):
    machine.policy(**POLICY)
    machine.remove("/etc/sudoers.d/50_nsapi_backup")
    policy, left_out = adopt(machine)
    assert (policy["delegations"], "backup" in left_out) == ({"web operators": ["web"]}, True)
