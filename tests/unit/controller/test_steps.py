"""The private playbook_step action, and its steps for validate, rollout, rollback and lock."""

import re
from pathlib import Path

import pytest
import yaml
from ansible.errors import AnsibleConnectionFailure

from plugins.action import playbook_step
from plugins.modules import playbook_step as step_module
from plugins.plugin_utils._steps import STEPS

from .tasks import FakeHost, prefixed
from .templates import trust_as_template

PROJECT = Path(__file__).parents[3]
BROKEN = trust_as_template("{{ missing }}")


def run_on_controller(step, variables=None, check_mode=False, **arguments):
    """Run a step that must not run any module."""
    host = FakeHost()
    result = host.run(playbook_step, {"step": step, **arguments}, variables, check_mode)
    assert host.calls == []
    return result


def test_the_table_the_module_and_the_playbooks_name_the_same_steps():
    documented = yaml.safe_load(step_module.DOCUMENTATION)["options"]["step"]["choices"]
    used = set()
    for path in (*PROJECT.glob("playbooks/**/*.yml"), *PROJECT.glob("roles/*/tasks/*.yml")):
        used.update(re.findall(r"step: (?:.*default\(')?(\w+)", path.read_text()))
    assert sorted(STEPS) == documented == step_module.STEPS == sorted(used)


def test_an_unknown_step_fails():
    result = run_on_controller("nonesuch")
    assert result["failed"]
    assert "'nonesuch'" in result["msg"]


def test_validate_passes_a_sound_policy():
    variables = prefixed(applications={"web": {"services": "nginx"}}, delegations="ops:web")
    assert run_on_controller("validate", variables) == {"changed": False, "errors": [], "policy_warnings": []}


def test_validate_returns_every_error_under_its_variables_name():
    variables = prefixed(admins=BROKEN, hidden_pages="nonesuch", restart="perhaps", login={"allow_groups": []})
    errors = run_on_controller("validate", variables)["errors"]
    names = sorted(error.partition(": ")[0] for error in errors)
    assert names == list(prefixed(admins=1, hidden_pages=1, login=1, restart=1))


def test_validate_tells_what_is_wrong_with_grants_and_locks():
    grants = {
        "blank": {"users": "a", "login": True, "until": ""},
        "idle": {"users": "a"},
        "old": {"users": "a", "applications": "long-gone", "until": "2020-01-01"},
        "typo": {"users": "a", "applications": "webb"},
    }
    variables = prefixed(grants=grants, locked_users="root", applications={"web": {"services": "nginx"}})

    result = run_on_controller("validate", variables)

    messages = [*result["errors"], *result["policy_warnings"]]
    options = [message.removeprefix("cockpit_access_").partition(": ")[0] for message in messages]
    assert options == ["grants.blank.until", "grants.idle", "locked_users", "grants.old", "grants.typo.applications"]
    for message, word in zip(messages, ["empty", "nothing", "'root'", "2020-01-01T23:59:59Z", "'webb'"], strict=True):
        assert word in message


def test_validate_accepts_a_lockout_that_is_allowed():
    variables = prefixed(login={"allow_groups": []}, allow_lockout=True)
    assert run_on_controller("validate", variables)["errors"] == []


def test_validate_warns_of_an_unknown_application():
    variables = prefixed(applications={"web": {"services": "nginx"}}, delegations="ops:wbe")
    (warning,) = run_on_controller("validate", variables)["policy_warnings"]
    assert "wbe" in warning


def test_validate_only_warns_of_a_key_that_needs_facts_and_does_not_guess_its_value():
    variables = prefixed(applications=trust_as_template("{{ ansible_facts.apps }}"), delegations="ops:web")
    result = run_on_controller("validate", variables)
    assert result["errors"] == []
    assert [warning.partition(": ")[0] for warning in result["policy_warnings"]] == ["cockpit_access_applications"]


@pytest.mark.parametrize(("errors", "fails"), [([], False), (["E."], True)])
def test_the_validate_summary_fails_on_errors_but_not_on_warnings(printed, errors, fails):
    results = {"a": {"errors": [], "policy_warnings": ["W."]}, "b": {"errors": errors, "policy_warnings": ["W."]}}
    assert run_on_controller("validate_summary", results=results).get("failed", False) is fails
    assert "warning: W." in printed
    assert ("error: E. (on b)" in printed) is fails


def test_the_rollout_summary_prints_the_undo_command_with_the_inventory(printed):
    results = {"a": {"changed": True, "files": ["f"], "transaction": {"id": "c1", "state": "confirmed"}}}
    result = run_on_controller("rollout_summary", {"ansible_inventory_sources": ["my hosts"]}, results=results)
    assert result == {"changed": False}
    assert printed[-1].endswith("-i 'my hosts' cockpit_fleet.access.rollback -e cockpit_access_change_id=c1")


def test_with_a_json_callback_the_lines_are_returned_instead_of_printed(printed, monkeypatch):
    monkeypatch.setenv("ANSIBLE_STDOUT_CALLBACK", "ansible.posix.json")
    variables = {"ansible_inventory_sources": []}
    result = run_on_controller("rollout_summary", variables, check_mode=True, results={"a": {"changed": True}})
    assert (result["lines"], printed) == (["1 host: 1 would change"], [])


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({}, {}),
        (
            prefixed(change_id="c1", allow_lockout="yes", restart=False, prune=True),
            {"id": "c1", "allow_lockout": True, "restart": False},
        ),
    ],
)
def test_rollback_passes_its_own_variables_and_ignores_a_broken_policy(variables, options):
    host = FakeHost({"changed": True})
    assert host.run(playbook_step, {"step": "rollback"}, {**variables, **prefixed(login=BROKEN)}) == {"changed": True}
    assert host.calls[0][:2] == ("transaction", {"state": "rolled_back", **options})


@pytest.mark.parametrize("change_id", [BROKEN, "not an id"])
def test_rollback_does_not_fall_back_to_the_last_change_if_the_id_is_bad(change_id):
    result = run_on_controller("rollback", prefixed(change_id=change_id))
    assert result["held_back"]
    assert result["msg"].startswith("cockpit_access_change_id: ")


def test_lock_merges_its_layers_and_ignores_the_policy_and_allow_lockout():
    host = FakeHost({"changed": True})
    variables = prefixed(lock__more=["pat"], lock="lee,kim", login=BROKEN, allow_lockout=True)

    result = host.run(playbook_step, {"step": "lock"}, variables)

    assert host.calls[0][:2] == ("user_lock", {"users": ["lee", "kim", "pat"]})
    assert result == {"changed": True, "_asked": ["lee", "kim", "pat"]}


@pytest.mark.parametrize(
    ("variables", "named"),
    [
        ({}, "cockpit_access_lock"),
        (prefixed(lock="lee", lock__more=BROKEN), "cockpit_access_lock__more"),
        ({**prefixed(lock="lee,"), "_raw_params": "kim"}, "'kim'"),
    ],
)
def test_lock_refuses_a_list_that_is_empty_or_incomplete(variables, named):
    result = run_on_controller("lock", variables)
    assert result["held_back"]
    assert named in result["msg"]


@pytest.mark.parametrize("step", ["adopt_read", "lock", "rollback"])
def test_a_step_on_an_unreachable_host_holds_its_failure_back(step):
    result = FakeHost(AnsibleConnectionFailure("down")).run(playbook_step, {"step": step}, prefixed(lock="lee"))
    assert result == {"skipped": True, "held_back": True, "msg": "down"}


@pytest.mark.parametrize(("unknown_on_b", "fails"), [([], False), (["Lee"], True)])
def test_the_lock_summary_fails_only_if_no_host_knows_a_name(printed, unknown_on_b, fails):
    results = {
        "a": {"_asked": ["Lee"], "_unknown": ["Lee"]},
        "b": {"_asked": ["Lee"], "_unknown": unknown_on_b},
        "down": {},
    }
    result = run_on_controller("lock_summary", results=results)
    assert result.get("failed", False) is fails
    assert ("Lee" in result.get("msg", "")) is fails
    assert "2 locked" in printed[0]


def test_the_lock_summary_names_the_hosts_if_none_was_reached(printed):
    assert run_on_controller("lock_summary", results={"a": {}, "b": {}}) == {"changed": False}
    assert printed[-1].endswith("--limit a,b")
