"""What polkit gives: through its administrators, through the collection's rules, and through hand-written ones."""

import pytest

from tests.unit.simulated import polkit
from tests.unit.simulated.flavours import on

from .support import (
    MANAGE_UNITS,
    POLICY,
    SITE_RULES,
    audit,
    effects_of,
    lock_password,
    not_judged,
    report_on,
    usable_root_kinds,
    warnings_of,
    write_polkit_rule,
)

DEFAULT_RULES = "/usr/share/polkit-1/rules.d/50-default.rules"
EARLY_RULES = "/etc/polkit-1/rules.d/10-site.rules"
PKEXEC = "org.freedesktop.policykit.exec"
REBOOT = "org.freedesktop.login1.reboot"
NGINX = f'action.id == "{MANAGE_UNITS}" && action.lookup("unit") == "nginx.service"'


def write_admins(machine, path, identities):
    machine.write(path, f"polkit.addAdminRule(function(action, subject) {{\n    return [{identities}];\n}});\n")


def root_holders(machine):
    users = audit(machine, users=["alice", "bob", "john", "pat"])["users"]
    return {name: usable_root_kinds(user) for name, user in users.items() if usable_root_kinds(user)}


def test_administrators_have_root_with_their_own_password(machine):
    write_admins(machine, DEFAULT_RULES, '"unix-group:g1", "unix-user:john"')
    assert root_holders(machine) == {"bob": {"polkit_admin"}, "john": {"polkit_admin"}}
    assert report_on(machine, "bob")["root_paths"][0]["via"] == DEFAULT_RULES
    lock_password(machine, "bob")
    machine.module("user_lock", users=["john"])
    assert root_holders(machine) == {}


@pytest.mark.parametrize(
    ("name", "mode", "admin"),
    [
        ("10-site.rules", 0o644, "pat"),
        ("50-default.rules", 0o644, "pat"),
        ("60-site.rules", 0o644, "bob"),
        ("10-site.rules", 0o600, "bob"),
        ("10-site.rules.bak", 0o644, "bob"),
    ],
)
def test_the_first_file_that_polkit_reads_names_the_administrators(machine, name, mode, admin):
    write_admins(machine, DEFAULT_RULES, '"unix-group:g1"')
    write_admins(machine, f"/etc/polkit-1/rules.d/{name}", '"unix-group:platform"')
    machine.chmod(f"/etc/polkit-1/rules.d/{name}", mode)
    assert list(root_holders(machine)) == [admin]


def test_a_comment_names_no_administrator_and_code_leaves_doubt(machine):
    machine.write(EARLY_RULES, '// polkit.addAdminRule(function() { return ["unix-user:bob"]; });\n')
    assert (root_holders(machine), not_judged(machine)) == ({}, "")
    machine.write(EARLY_RULES, "polkit.addAdminRule(function(action, subject) { return lookUp(subject); });\n")
    assert EARLY_RULES in not_judged(machine)


@on("bullseye")
def test_the_local_authority_of_an_old_polkit(machine):
    for name, group in (("50-default", "platform"), ("51-site", "g1")):
        text = f"[Configuration]\nAdminIdentities=unix-group:{group}\n"
        machine.write(f"/etc/polkit-1/localauthority.conf.d/{name}.conf", text)
    entry = f"[John]\nIdentity=unix-user:john\nAction={PKEXEC}\nResultAny=yes\n"
    machine.write("/etc/polkit-1/localauthority/50-local.d/site.pkla", entry)
    assert root_holders(machine) == {"bob": {"polkit_admin"}, "john": {"polkit_action"}}
    machine.module("user_lock", users=["bob", "john"])
    assert root_holders(machine) == {}


@pytest.mark.parametrize(
    ("condition", "result", "kinds"),
    [
        (f'action.id == "{PKEXEC}"', "YES", {"polkit_action"}),
        (f'action.id == "{PKEXEC}"', "NO", None),
        (f'action.id == "{PKEXEC}"', "AUTH_ADMIN", None),
        (f'action.id == "{PKEXEC}" && subject.local', "YES", None),
        (f'action.id == "{REBOOT}"', "YES", None),
        (f'action.id != "{REBOOT}"', "YES", {"polkit_action", "cockpit_bridge"}),
        ('action.id.indexOf("org.freedesktop.systemd1.") == 0', "YES", {"polkit_action"}),
        ('action.id == "org.cockpit-project.cockpit.root-bridge"', "YES", {"cockpit_bridge"}),
        (NGINX, "YES", None),
        (NGINX.replace("nginx", "debug-shell"), "YES", {"polkit_action"}),
    ],
)
def test_polkit_is_asked_whether_a_hand_written_rule_gives_root(machine, condition, result, kinds):
    write_polkit_rule(machine, f'subject.isInGroup("g1") && {condition}', result)
    assert root_holders(machine) == ({"bob": kinds} if kinds else {})


def test_what_polkit_cannot_answer_is_not_judged(machine):
    write_polkit_rule(machine, f'action.id == "{PKEXEC}"', "AUTH_SELF")
    doubts = audit(machine, users=["bob"])["not_judged"]
    assert [SITE_RULES in doubt for doubt in doubts if PKEXEC in doubt] == [True]

    write_polkit_rule(machine, f'action.id == "{PKEXEC}"')
    machine.programs["pkcheck"] = lambda _machine, _call: (127, "", "Error getting authority\n")
    assert (root_holders(machine), PKEXEC in not_judged(machine)) == ({}, True)

    polkit.install(machine, "126", unregistered=[PKEXEC])
    assert (root_holders(machine), PKEXEC in not_judged(machine)) == ({}, False)


def test_a_hand_written_rule_gives_an_application(machine):
    machine.policy(**POLICY)
    write_polkit_rule(machine, f'{NGINX} && subject.user == "john" && action.lookup("verb") == "restart"')
    users = audit(machine, users=["john", "pat"])["users"]
    assert [user["applications_via"] for user in users.values()] == [{"web": SITE_RULES}, {}]
    machine.policy(expect={"user": "john", "cannot": "/usr/bin/systemctl stop nginx"})
    assert SITE_RULES in machine.refusal(expect={"user": "john", "cannot": "/usr/bin/systemctl restart nginx"})


@pytest.mark.parametrize(
    ("path", "result", "applications"),
    [
        (EARLY_RULES, "NO", []),
        (EARLY_RULES, "AUTH_ADMIN", []),
        (EARLY_RULES, "YES", ["web"]),
        (SITE_RULES, "NO", ["web"]),
    ],
)
def test_only_an_earlier_file_overrules_a_delegated_unit(machine, path, result, applications):
    machine.policy(**POLICY)
    machine.by_hand("alice ALL=!NSAPI_WEB")
    write_polkit_rule(machine, NGINX, result, path)
    assert report_on(machine, "alice")["applications"] == applications


def test_a_revocation_that_a_hand_written_rule_defeats_is_no_loss(machine):
    machine.policy(**POLICY)
    write_polkit_rule(machine, f'{NGINX} && subject.user == "alice"')

    result = machine.policy(delegations={"g1": "backup"})

    assert SITE_RULES in warnings_of(result)
    assert ("%web operators loses web" in effects_of(result), "alice loses web" in effects_of(result)) == (True, False)


def test_an_action_that_a_policy_gives_is_a_command(machine):
    def giving(result):
        return {"polkit": {"actions": REBOOT, "users": "john", "result": result}}

    assert effects_of(machine.converge(reauthorize=giving("auth_self"))) == {f"john gains polkit action {REBOOT}"}
    [row] = report_on(machine, "john")["commands"]
    assert (row["command"], row["password"], row["blocked_by"]) == (f"polkit action {REBOOT}", True, "")
    assert effects_of(machine.policy(reauthorize=giving("auth_self_keep"))) == set()
    assert effects_of(machine.policy(reauthorize={})) == {f"john loses polkit action {REBOOT}"}


def test_a_grant_gives_its_unit_only_until_its_end(machine):
    machine.policy(**POLICY)
    machine.module("grant", name="visit", users="john", applications="web", until=machine.clock.after(600))
    machine.by_hand("john ALL=!ALL", "zz_last")
    machine.clock.sleep(599)
    assert report_on(machine, "john")["applications"] == ["web"]
    machine.clock.sleep(1)
    assert report_on(machine, "john")["applications"] == []


def test_unlocking_says_that_polkit_could_not_be_asked(machine):
    write_polkit_rule(machine, f'action.id == "{PKEXEC}" && subject.user == "john"')
    assert "john loses root" in effects_of(machine.module("user_lock", users=["john"]))
    assert SITE_RULES in warnings_of(machine.module("user_lock", users=["john"], state="absent", check=True))
