"""People are accounts, not spellings. This host is joined to Active Directory."""

import pytest

from .support import APPLICATIONS, BACKUP, effects_of, eventually, on, warnings_of

DANA = "dana@corp.example"
SPELLINGS = (DANA, "Dana@CORP.EXAMPLE", "CORP\\dana")

pytestmark = on("directory")


def restarts_nginx(host, user):
    return host.succeeds("systemctl --no-ask-password restart nginx", user=user)


def test_the_login_lists_bind_every_spelling(host):
    host.output(f"echo {DANA} >>/etc/cockpit/disallowed-users")
    report = host.module("access_info", users=[DANA, "gone@corp.example"])
    assert (
        [user["can_login"] for user in report["users"].values()] == [host.admits(SPELLINGS[1]), False] == [True, False]
    )
    assert "deny_list_bypassed" in str(report["findings"])

    denied = host.converge(login={"deny_users": ["root", "CORP\\Dana"]})

    assert (effects_of(denied), list(filter(host.admits, SPELLINGS))) == ({f"{DANA} loses login"}, [])
    assert host.admits("CORP\\eve")
    host.converge(
        login={"allow_users": [DANA, "ADA@corp.example", "bob"]}, expect={"user": "CORP\\DANA", "login": True}
    )
    assert all(map(host.admits, (*SPELLINGS, "CORP\\ada", "bob")))
    assert not any(map(host.admits, ("eve@corp.example", "alice")))


@pytest.mark.parametrize(
    "group", ["CORP\\web operators", pytest.param("Web Operators@CORP.EXAMPLE", marks=pytest.mark.matrix)]
)
def test_a_grant_to_any_spelling_works_by_every_way_and_another_spelling_revokes_it(host, group):
    result = host.converge(
        applications=APPLICATIONS,
        delegations={group: ["web", "backup"]},
        superuser={"users": "CORP\\Eve", "bridges": "pkexec"},
    )

    assert {"nested@corp.example gains web", "eve@corp.example gains root"} <= effects_of(result)
    assert "gone@corp.example gains backup" not in effects_of(result)
    assert [host.can(name, BACKUP) for name in (DANA, "nested@corp.example", "gone@corp.example")] == [
        True,
        True,
        False,
    ]
    eventually(lambda: restarts_nginx(host, DANA))
    with host.session("EVE@corp.example") as session:
        assert (session.start("pkexec"), session.root_id()) == (True, "0")
    host.converge("delegation", groups={"web operators@corp.example": "backup"}, state="absent")
    assert not host.can(DANA, BACKUP)


def test_a_converged_host_stays_as_it_is_while_the_directory_is_down(host):
    policy = {
        "applications": APPLICATIONS,
        "delegations": {"CORP\\Web Operators": "web"},
        "login": {"deny_users": ["root", "CORP\\eve"], "allow_groups": "CORP\\Web Operators"},
    }
    host.policy(**policy)
    host.stop_directory()

    result = host.policy(**policy)

    assert (result["changed"], "directory may be down" in warnings_of(result)) == (False, True)
    assert "directory may be down" in host.refusal(expect={"user": DANA, "root": False})


def test_hidden_members_and_a_second_source_of_rules_are_reported(host):
    host.output("sed -i 's/^ignore_group_members.*/ignore_group_members = true/' /etc/sssd/sssd.conf")
    host.restart_sssd()
    eventually(lambda: host.succeeds("id ada@corp.example"))
    result = host.converge(superuser={"groups": "CORP\\Domain Admins"})
    assert effects_of(result) == {"%domain admins@corp.example gains root"}

    report = host.module("access_info")

    assert (
        report["groups"]["domain admins@corp.example"]["root_paths"][0]["via"] == "/etc/sudoers.d/45_cockpit_superuser"
    )
    assert all(text in str(report["not_judged"]) for text in ("group domain admins@corp.example", "rules from sss"))
    assert host.module("access_info", users="CORP\\ada")["users"]["CORP\\ada"]["root_paths"]


def test_a_name_that_is_nearly_right_gets_a_hint(host):
    wanted = {"login": {"deny_users": ["dana", "g1"], "allow_groups": ["g1", "domain admins", "eve@corp.example"]}}
    warned = warnings_of(host.policy(**wanted, check=True))
    for hint in ("mean 'dana@corp.example'?", "mean 'domain admins@corp.example'?", "It is a user", "It is a group"):
        assert hint in warned

    host.module("user_lock", users=["dana@corp.example"])
    host.module("grant", name="jit-john", users=["john"], login=True)
    assert "These are: dana@corp.example" in warnings_of(host.module("user_lock", users=["dana"], state="absent"))
    assert "It has: jit-john" in warnings_of(host.module("grant", name="john", state="absent"))
