"""The steps of the grant, revoke and unlock playbooks, and their summaries."""

import datetime
import shlex
import time
from types import MappingProxyType

import pytest
from ansible.errors import AnsibleConnectionFailure

from plugins.action import playbook_step
from plugins.module_utils._base import times
from plugins.module_utils._features.grants.options import parse_name

from .results import effect, grant
from .tasks import FakeHost, prefixed
from .templates import trust_as_template, untrusted

NOON = "2027-01-15T12:00:00Z"
PERIOD = {"start": times.to_seconds(NOON), "until": "2027-01-15T14:00:00Z"}
BROKEN = trust_as_template("{{ missing }}")
RUN = {"ansible_play_hosts_all": ["a", "b"], "ansible_inventory_sources": ["my hosts"]}
LIMITED = MappingProxyType({**RUN, "ansible_limit": "web"})
DOWN = {"held_back": True, "msg": "No route."}


@pytest.fixture(autouse=True)
def at_noon(monkeypatch):
    monkeypatch.setattr(time, "time", lambda: PERIOD["start"] + 0.5)


def grant_variables(**values):
    return {f"cockpit_grant_{key}": value for key, value in values.items()}


def request(**values):
    """Return the variables of a login for kim that has no end yet."""
    return grant_variables(**{"users": "kim", "login": True, **values})


def check_request(variables, run=LIMITED, play_vars=None):
    return FakeHost().run(playbook_step, {"step": "grant_period"}, {**run, **variables}, play_vars=play_vars)


def give(variables, reply=None):
    """Run the step `grant`, and return its result and the options of each module call."""
    host = FakeHost(reply or {"changed": True})
    result = host.run(playbook_step, {"step": "grant", "period": PERIOD}, variables)
    return result, [call.arguments for call in host.calls]


def summarize(playbook, results, check_mode=False, run=LIMITED, play_vars=None):
    """Run a playbook's summary, and return why it fails the run, or ""."""
    arguments = {"step": f"{playbook}_summary", "results": results}
    result = FakeHost().run(playbook_step, arguments, dict(run), check_mode, play_vars)
    assert result.get("failed", False) == ("msg" in result)
    return result.get("msg", "")


@pytest.mark.parametrize(
    ("end", "until"),
    [
        ({"duration": "2h"}, "2027-01-15T14:00:00Z"),
        ({"duration": "90m"}, "2027-01-15T13:30:00Z"),
        ({"duration": " 1h 30m "}, "2027-01-15T13:30:00Z"),
        ({"duration": "1w1d1h1m1s"}, "2027-01-23T13:01:01Z"),
        ({"duration": "366d"}, "2028-01-16T12:00:00Z"),
        ({"until": "2027-01-15T14:00+01:00"}, "2027-01-15T13:00:00Z"),
        ({"until": datetime.date(2027, 1, 15)}, "2027-01-15T23:59:59Z"),
    ],
)
def test_the_end_is_fixed_on_the_controller(end, until):
    assert check_request(request(**end)) == {"changed": False, "start": PERIOD["start"], "until": until}


@pytest.mark.parametrize(
    ("key", "value", "problem"),
    [
        ("duration", 2, "has no unit"),
        ("duration", "0h0m", "is zero"),
        ("duration", "-2h", "is negative"),
        ("duration", "", "is empty"),
        ("duration", None, "is empty"),
        ("duration", "367d", "is more than 366 days"),
        *(("duration", value, "is not a duration") for value in ("1.5h", "1M", "1h30", "30m1h", True, ["2h"])),
        ("until", NOON, "is in the past"),
        ("until", None, "is empty"),
        ("until", "2027-01-15 18:00", "names no time zone"),
        ("until", "9999-01-01", "is not from 1971 to 2198. Check the year."),
    ],
)
def test_a_bad_end_is_refused_with_its_variable_and_value(key, value, problem):
    result = check_request(request(**{key: value}))
    assert result["failed"]
    assert result["msg"].startswith(f"cockpit_grant_{key}: {value!r} {problem}")


@pytest.mark.parametrize(
    ("variables", "problem"),
    [
        (request(), "has no end"),
        (request(duration="2h", until="2028-01-01"), "are both set"),
        (request(duration=BROKEN), "cockpit_grant_duration: has no value"),
        (request(duration="2h", users=""), "names nobody"),
        (request(duration="2h", login="no", sudo="false"), "gives nothing"),
        (request(duration="2h", sudo="maybe"), "cockpit_grant_sudo: 'maybe' is not a boolean"),
        (request(duration="2h", name=""), "cockpit_grant_name: '' is empty"),
        (request(duration="2h", name="../x"), "cannot name a grant"),
        (request(duration="2h", group="ops"), "Did you mean cockpit_grant_groups?"),
        (request(duration="2h", colour="red"), "cockpit_grant_colour is not a variable"),
        ({**request(duration="2h"), "cockpit_access_grant_sudo": True}, "Did you mean cockpit_grant_sudo?"),
        ({**request(duration="2h"), "cokpit_grant_reason": "x"}, "Did you mean cockpit_grant_reason?"),
        ({**request(duration="2h"), "cockpit_access_host": "web1"}, "Did you mean cockpit_access_hosts?"),
        ({**request(duration="2h", users="kim,"), "_raw_params": "lee"}, "'lee' was split off"),
    ],
)
def test_a_mistake_stops_the_run_before_any_host(variables, problem):
    result = check_request(variables)
    assert result["failed"]
    assert problem in result["msg"]


@pytest.mark.parametrize(
    ("variables", "play_vars", "is_refused"),
    [
        ({}, {}, True),
        ({"ansible_limit": ","}, {}, True),
        (prefixed(hosts="web"), {}, True),  # in the inventory, where it selects nothing
        ({"ansible_limit": "all"}, {}, False),
        ({}, prefixed(hosts="web"), False),
    ],
)
def test_the_hosts_must_be_named(variables, play_vars, is_refused):
    result = check_request({**request(duration="2h"), **variables}, RUN, play_vars)
    assert ("whole inventory (2 hosts)" in result.get("msg", "")) is is_refused


@pytest.mark.parametrize(("content", "is_refused"), [("\n", True), ("web1\n", False)])
def test_an_empty_limit_file_names_no_hosts(tmp_path, content, is_refused):
    (tmp_path / "hosts").write_text(content)
    result = check_request(request(duration="2h"), {**RUN, "ansible_limit": f"@{tmp_path}/hosts"})
    assert result.get("failed", False) is is_refused


def test_grant_passes_its_own_variables_and_none_of_the_policy():
    variables = request(name="night", users="kim, lee", groups="%ops", applications="web,db", duration="2h")
    variables.update(grant_variables(login="no", superuser="false", sudo="yes", reason=untrusted("{{ 6 * 7 }}")))
    variables.update(prefixed(login=BROKEN, grants=BROKEN, allow_lockout=True))

    result, (options,) = give(variables)

    assert options == {
        "name": "night",
        "users": ["kim", "lee"],
        "groups": ["ops"],
        "applications": ["web", "db"],
        "login": False,
        "superuser": False,
        "sudo": True,
        "reason": "{{ 6 * 7 }}",
        "until": PERIOD["until"],
    }
    assert (result["changed"], result["_name"]) == (True, "night")


def test_a_host_gets_the_shared_end_but_never_more_time_than_its_own_variables_ask_for():
    _result, (options,) = give(request(duration="3h"))
    assert options["until"] == PERIOD["until"]
    result, calls = give(request(duration="1h"))
    assert (result["held_back"], calls) == (True, [])


@pytest.mark.parametrize(
    ("user", "start"), [("kim", "kim-"), ("dana@corp.example", "dana-"), ("CORP\\a b", "CORP-a-b-"), ("李", "grant-")]
)
def test_the_default_name_is_valid_and_is_shared_only_by_the_same_request(user, start):
    first, again, other = (
        give(request(users=user, duration="2h", superuser=superuser))[0]["_name"] for superuser in (False, False, True)
    )
    assert parse_name("name", first).startswith(start)
    assert first == again != other


def test_a_grant_that_has_ended_by_the_hosts_clock_is_a_failure():
    result, _calls = give(request(name="night", duration="2h"), {"changed": False, "grants": [grant(ended=True)]})
    assert result["held_back"]
    assert "clock" in result["msg"]


def granted(unknown=()):
    result = {"changed": True, "_name": "night", "_until": PERIOD["until"], "_unknown": unknown}
    return {**result, "effects": [effect("gains", "application", "db", user="kim")]}


def test_the_grant_summary_has_the_name_the_end_the_gains_and_the_way_back(printed):
    assert summarize("grant", {"a": granted(), "b": DOWN}) == ""
    assert printed == [
        "2 hosts: 1 granted, 1 failed",
        "the grant is named night, and ends at 2027-01-15T14:00:00Z",
        "user kim gained db on 1 host",
        "NOT granted on b: No route.",
        "to try those again, add: --limit b -e cockpit_grant_name=night",
        "to revoke: ansible-playbook -i 'my hosts' cockpit_fleet.access.revoke --limit web -e cockpit_grant_name=night",
    ]


@pytest.mark.parametrize(
    ("pattern", "argument"),
    [
        ("web:!web1", "cockpit_access_hosts=web:!web1"),
        (["web", "db"], "cockpit_access_hosts=web,db"),
        ("web, db", '{"cockpit_access_hosts": "web, db"}'),
    ],
)
def test_the_revoke_command_selects_the_same_hosts(printed, pattern, argument):
    summarize("grant", {"a": granted()}, run=RUN, play_vars=prefixed(hosts=pattern))
    assert shlex.split(printed[-1])[-4:] == ["-e", argument, "-e", "cockpit_grant_name=night"]


def test_a_plan_has_nothing_to_revoke(printed):
    summarize("grant", {"a": granted()}, check_mode=True)
    assert (printed[0], printed[-1]) == ("1 host: 1 would be granted", "user kim would gain db on 1 host")


def test_a_grant_fails_only_for_people_whom_no_host_knows(printed):
    failure = summarize("grant", {"a": granted(["kim", "%opps"]), "b": granted(["%opps"])})
    assert failure.startswith("No host knows the group opps, so")
    assert printed[-1].startswith("to revoke: ")


def test_a_grant_that_failed_half_way_can_still_be_revoked(printed):
    result, _calls = give(request(name="night", duration="2h"), {"failed": True, "changed": True, "msg": "No timer."})
    summarize("grant", {"a": result})
    assert "NOT FULLY granted on a: No timer." in printed
    assert printed[-1].endswith("cockpit_grant_name=night")


def test_revoke_reads_only_the_name():
    host = FakeHost({"changed": True})
    variables = {**grant_variables(name="night", users=BROKEN, typo=1), **prefixed(login=BROKEN, allow_lockout=True)}
    host.run(playbook_step, {"step": "revoke"}, variables)
    assert host.calls[0][:2] == ("grant", {"name": "night", "state": "absent"})


def test_unlock_reads_only_its_list():
    host = FakeHost({"changed": True})
    host.run(playbook_step, {"step": "unlock"}, prefixed(unlock="lee,kim", lock="pat", login=BROKEN))
    assert host.calls[0][:2] == ("user_lock", {"users": ["lee", "kim"], "state": "absent"})


@pytest.mark.parametrize(
    ("step", "variables", "problem"),
    [
        ("revoke", {}, "cockpit_grant_name is not set"),
        ("revoke", grant_variables(name=None), "is empty"),
        ("revoke", {**grant_variables(name="a"), "_raw_params": "b"}, "'b' was split off"),
        ("revoke", grant_variables(name="a"), "down"),
        ("unlock", prefixed(lock="lee"), "cockpit_access_unlock names nobody"),
        ("unlock", {**prefixed(unlock="lee,"), "_raw_params": "kim"}, "'kim' was split off"),
        ("unlock", prefixed(unlock="lee"), "down"),
    ],
)
def test_a_failure_is_held_back_for_the_summary(step, variables, problem):
    result = FakeHost(AnsibleConnectionFailure("down")).run(playbook_step, {"step": step}, variables)
    assert result["held_back"]
    assert problem in result["msg"]


def revoked(had_it, *other_grants):
    return {"changed": had_it, "_name": "night", "_revoked": had_it, "_other_grants": other_grants}


def test_the_revoke_summary_names_every_host_where_access_may_remain(printed):
    still_open = {"held_back": True, "changed": True, "msg": "The session of kim did not end."}
    results = {"a": revoked(True, "day"), "b": revoked(False), "c": still_open, "d": DOWN, "e": {}}
    assert summarize("revoke", results) == ""
    assert printed == [
        "5 hosts: 1 revoked, 1 without that grant, 3 failed",
        "the grant night was revoked on a",
        "other grants stay in force: day",
        "NOT FULLY revoked on c: The session of kim did not end.",
        "NOT revoked on d: No route.",
        "NOT revoked on e: It was not reached.",
        "to try those again, add: --limit c,d,e",
    ]


@pytest.mark.usefixtures("printed")
def test_revoking_a_grant_that_no_host_has_fails():
    failure = summarize("revoke", {"a": revoked(False, "nights"), "b": revoked(False, "day")})
    assert failure.startswith("No host has a grant named night.")
    assert failure.endswith("these grants: day, nights. Did you mean nights?")
    assert summarize("revoke", {"a": revoked(False), "b": DOWN}).startswith("Apart from the hosts that failed")
    assert summarize("revoke", {"b": DOWN}) == ""


def unlocked(asked, lifted=(), still_locked=(), locked=()):
    return {"_asked": asked, "_unlocked": lifted, "_still_locked": still_locked, "locked": locked}


def test_an_unlock_succeeds_if_any_host_had_the_lock(printed):
    assert summarize("unlock", {"a": unlocked(["lee"], ["lee"]), "b": unlocked(["lee"])}, check_mode=True) == ""
    assert printed == ["2 hosts: 1 would be unlocked, 1 without such a lock", "lee would be unlocked on a"]


def test_someone_whom_the_policy_locks_is_not_called_unlocked(printed):
    failure = summarize("unlock", {"a": unlocked(["lee"], still_locked=["lee"], locked=["lee"])})
    assert failure.startswith("The policy still locks lee.")
    assert printed == ["1 host: 1 still locked by the policy", "lee STAYS locked by the policy on a"]


def test_one_misspelt_name_fails_an_unlock(printed):
    failure = summarize("unlock", {"a": unlocked(["lee", "kimm"], ["lee"], locked=["kim"])})
    assert failure.startswith("No host has a lock on kimm.")
    assert failure.endswith("Did you mean kim?")
    assert "lee was unlocked on a" in printed
