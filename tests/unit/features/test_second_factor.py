"""`second_factor`: who is asked for a code, and which code passes."""

import json

import pytest

from tests.unit.simulated.flavours import PAM_MODULES, on
from tests.unit.simulated.pam import totp

from .support import BACKUP, COCKPIT_PAM, CONF, EVERYONE, OTHER_SECRET, SECRET, changed_in_etc, mentions, warns

STACK = "/etc/pam.d/cockpit-access-second-factor"
SECRETS = "/var/lib/google-authenticator/cockpit-access-"
FACTOR = {"users": ["john", "pat"], "groups": ["g1"], "secrets": {"john": SECRET, "bob": OTHER_SECRET}}
NOT_ASKED = EVERYONE - {"john", "pat", "bob"}


def code(machine, secret=SECRET):
    return totp(secret, machine.clock.now)


def test_the_simulated_code_is_that_of_rfc_6238():
    assert totp(OTHER_SECRET, 59) == "287082"


def test_each_user_passes_only_with_their_own_code_and_their_password(machine):
    result = machine.converge(second_factor=FACTOR)
    assert machine.admitted() == machine.admitted(code="000000") == NOT_ASKED
    assert machine.admitted(code=code(machine)) == {"john", *NOT_ASKED}
    assert machine.admitted(code=code(machine, OTHER_SECRET)) == {"bob", *NOT_ASKED}
    assert machine.admitted(code=code(machine), knows_password=False) == set()
    assert warns(result, "pat", "secret")


def test_the_stack_and_the_secret_are_written_exactly(machine):
    machine.policy(second_factor={"users": ["john"], "secrets": {"john": SECRET.lower(), "stranger": OTHER_SECRET}})
    uid = machine.accounts.user("john").pw_uid
    assert machine.lines(STACK) == [
        "auth [success=2 auth_err=ignore default=die] pam_succeed_if.so quiet user = john",
        f"auth [success=1 auth_err=ignore default=die] pam_succeed_if.so quiet uid eq {uid}",
        "auth [default=3] pam_permit.so",
        f"auth [success=ignore auth_err=1 default=die] pam_succeed_if.so quiet uid eq {uid}",
        f"auth [success=1 default=die] pam_google_authenticator.so secret={SECRETS}john user=root noskewadj",
        f"auth [success=ignore default=die] pam_google_authenticator.so secret={SECRETS}:none user=root noskewadj",
    ]
    auth = [line for line in machine.lines(COCKPIT_PAM) if line.startswith("auth")]
    assert auth[-1] == "auth substack cockpit-access-second-factor"
    secret, _marker, *options = machine.lines(SECRETS + "john")
    assert (secret, options) == (SECRET, ['" RATE_LIMIT 20 300', '" DISALLOW_REUSE', '" TOTP_AUTH'])
    assert machine.permissions(SECRETS + "john") == (0o400, 0, 0)
    assert machine.listing("/var/lib/google-authenticator") == [SECRETS + "john"]


def test_a_secret_that_is_lost_admits_nobody(machine):
    machine.policy(second_factor=FACTOR)
    machine.remove(SECRETS + "john")
    assert machine.admitted(code=code(machine)) == NOT_ASKED


def test_a_user_of_the_directory_is_asked_under_any_spelling(machine):
    machine.directory.add_user("dana@corp.example", 50001)
    machine.policy(second_factor={"users": ["dana@corp.example"], "secrets": {"Dana@corp.example": SECRET}})
    assert not machine.admits("DANA@CORP.EXAMPLE")
    assert machine.admits("DANA@CORP.EXAMPLE", code=code(machine))
    secrets = {"dana@corp.example": SECRET, "DANA@corp.example": OTHER_SECRET}
    assert mentions(machine.refusal(second_factor={"users": ["john"], "secrets": secrets}), "dana", "secret")


def test_what_a_login_notes_in_the_secrets_file_is_no_change(machine):
    machine.policy(second_factor=FACTOR)
    noted = machine.read(SECRETS + "john").replace("20 300", "20 300 1893499200").replace("REUSE", "REUSE 63116640")
    machine.write(SECRETS + "john", noted)
    assert not machine.policy(second_factor=FACTOR)["changed"]
    assert machine.read(SECRETS + "john") == noted


def test_no_result_and_no_log_shows_a_secret(machine):
    results = [
        machine.policy(second_factor=FACTOR),
        machine.policy(second_factor={**FACTOR, "secrets": {"john": OTHER_SECRET}}),
        machine.module("transaction", state="rolled_back"),
        machine.module("access_info"),
        machine.refusal(second_factor={**FACTOR, "secrets": {"john": SECRET + "!"}}),
        machine.refusal(second_factor={**FACTOR, "secrets": [SECRET]}),
        machine.refusal(second_factor={**FACTOR, "secret:" + SECRET: None}),
        machine.policy(second_factor={}),
    ]
    assert SECRETS + "john" in results[0]["files"]
    shown = json.dumps([results, machine.syslog, machine.calls])
    assert SECRET not in shown
    assert OTHER_SECRET not in shown


@on("bookworm", "trixie")
def test_the_ways_round_the_code_are_closed_and_opened_again(machine):
    machine.write(CONF, "[WebService]\nLoginTitle = Ours\n")
    before = machine.snapshot()
    machine.policy(second_factor=FACTOR)
    expected = {"[WebService]", "LoginTitle = Ours", "LoginTo = false", "[negotiate]", "action = none"}
    if machine.flavour.cockpit < 290:
        expected |= {"[Ssh-Login]", "command = /bin/false"}
    assert set(machine.lines(CONF)) == expected
    machine.converge(second_factor={})
    assert machine.admitted() == EVERYONE
    assert not machine.exists(SECRETS + "john")
    if machine.flavour.cockpit >= 290:
        assert changed_in_etc(machine, before) == []


@pytest.mark.parametrize(
    ("bypass", "path", "text"),
    [
        ("kerberos", "/etc/krb5.keytab", "keys"),
        ("certificate", CONF, "[WebService]\nClientCertAuthentication = true\n"),
        ("handlers", CONF, f"[bearer]\ncommand = {BACKUP}\n"),
    ],
)
def test_a_login_method_that_asks_for_no_code_has_to_be_accepted(machine, bypass, path, text):
    machine.write(path, text)
    assert mentions(machine.refusal(second_factor=FACTOR), "allow_bypass", bypass)
    assert machine.policy(second_factor={**FACTOR, "allow_bypass": [bypass]})["changed"]


def test_a_later_run_may_not_open_a_way_round_the_code(machine):
    machine.policy(second_factor=FACTOR)
    assert "allow_bypass" in machine.refusal(
        "cockpit_conf", sections={"WebService": {"ClientCertAuthentication": True}}
    )
    assert "LoginTo" in machine.refusal(conf={"WebService": {"LoginTo": True}})


def test_a_stack_that_could_end_before_the_code_is_refused(machine):
    machine.write(COCKPIT_PAM, "auth sufficient pam_unix.so\n" + machine.read(COCKPIT_PAM))
    assert mentions(machine.refusal(second_factor=FACTOR), COCKPIT_PAM, "pam_unix.so", "substack")


def test_a_host_without_the_pam_module_is_refused(machine):
    machine.remove(f"{PAM_MODULES}/pam_google_authenticator.so")
    assert "pam_google_authenticator.so" in machine.refusal(second_factor=FACTOR)


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        ({"users": ["john"], "secrets": {"john": "JBSWY3DP"}}, ["secrets.john", "base32"]),
        ({"secrets": {"john": SECRET}}, ["second_factor", "users"]),
        ({"users": ["john"], "allow_bypass": ["all"]}, ["allow_bypass", "all"]),
    ],
)
def test_a_bad_second_factor_is_refused(machine, factor, words):
    assert mentions(machine.refusal(second_factor=factor), *words)


def test_a_later_rule_that_could_end_the_stack_is_refused_too(machine):
    machine.append(COCKPIT_PAM, "auth sufficient pam_permit.so\n")
    assert mentions(machine.refusal(second_factor=FACTOR), COCKPIT_PAM, "pam_permit.so")


def test_the_secret_of_an_unknown_user_does_not_hide_the_others(machine):
    machine.policy(second_factor={"users": ["john"], "secrets": {"a-stranger": OTHER_SECRET, "john": SECRET}})
    assert machine.admits("john", code=code(machine))


def test_a_later_run_may_not_add_a_login_handler(machine):
    machine.policy(second_factor=FACTOR)
    assert "allow_bypass" in machine.refusal(auth_handlers={"bearer": {"command": BACKUP}})


def test_a_way_round_the_code_that_was_open_before_a_run_is_warned_of(machine):
    machine.policy(second_factor=FACTOR)
    machine.append(CONF, f"[bearer]\ncommand = {BACKUP}\n")
    assert warns(machine.module("cockpit_conf", sections={"WebService": {"LoginTitle": "Ours"}}), "allow_bypass")
