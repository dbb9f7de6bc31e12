"""Grants end, and give no more than they should, even when something else goes wrong or changes."""

import pytest

from tests.unit.simulated import mishaps
from tests.unit.simulated.flavours import on

from .support import APPLICATIONS, BACKUP, CONSOLE, DROPINS, sudo_allows

HOUR = 3600
UNTIL = "2030-01-01T13:00:00Z"


def grant(machine, name="fix", **options):
    return machine.module("grant", **{"name": name, "users": ["john"], "until": UNTIL, **options})


@on("sudo-rs")
def test_all_grants_that_end_together_end_on_a_full_disk(machine):
    machine.policy(applications=APPLICATIONS)
    for user in ("john", "bob"):
        grant(machine, user, users=[user], applications=["backup"])
    machine.fs.full += ["/etc", "/var", "/run"]
    machine.advance(HOUR)
    assert not sudo_allows(machine, "john", BACKUP)
    assert not sudo_allows(machine, "bob", BACKUP)


def test_a_session_ends_if_it_is_unknown_whether_the_user_keeps_root(machine):
    grant(machine, superuser=True)
    session = machine.logind.open_session("john")
    machine.advance(HOUR - 1)
    machine.append("/etc/pam.d/cockpit", "account include cockpit\n")
    machine.fail("sudo")
    machine.advance(1)
    assert not machine.logind.is_alive(session)


def test_the_timed_undo_of_a_grant_ends_the_sessions_that_needed_it(machine):
    machine.policy(grants={"fix": {"users": ["john"], "superuser": True}}, confirm_within=60)
    session = machine.logind.open_session("john")
    machine.advance(61)
    assert not machine.logind.is_alive(session)


def test_a_revoked_grant_is_gone_before_its_application_is_widened(machine):
    machine.policy(applications=APPLICATIONS, grants={"fix": {"users": ["john"], "applications": ["backup"]}})
    wider = {**APPLICATIONS, "backup": {"commands": [BACKUP, CONSOLE]}}
    paths = [path for _operation, path in mishaps.changes_of(machine, applications=wider, grants={})]
    assert paths.index(f"{DROPINS}/53_cockpit_grant_fix") < paths.index(f"{DROPINS}/50_nsapi_backup")


def test_a_grant_gives_an_application_to_a_group(machine):
    machine.policy(applications=APPLICATIONS)
    grant(machine, users=[], groups=["g1"], applications=["backup"])
    assert sudo_allows(machine, "bob", BACKUP)
    assert not sudo_allows(machine, "john", BACKUP)


def test_a_grant_of_login_finds_a_group_of_the_directory_under_any_spelling(machine):
    machine.directory.add_user("dana", 50001)
    machine.directory.add_group("staff", 60000, ["dana"])
    machine.policy(login={"allow_users": ["alice"]})
    grant(machine, users=[], groups=["STAFF"], login=True)
    assert "user ingroup staff" in machine.read("/etc/pam.d/cockpit")
    assert machine.admits("dana")


@pytest.mark.parametrize("name", ["45_cockpit_grant_theirs", "53_cockpit_grant_theirs"])
def test_an_admins_file_with_a_name_like_a_grants_stays(machine, name):
    machine.by_hand(f"pat ALL=(root) {BACKUP}", name)
    grant(machine, login=True)
    assert machine.exists(f"{DROPINS}/{name}")
