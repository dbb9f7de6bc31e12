"""Gathering a host's variables as layers, and the warnings about them."""

import datetime

import pytest

from plugins.plugin_utils import _repeats
from plugins.plugin_utils._variables import Variables

from .tasks import prefixed, templar
from .templates import trust_as_template, untrusted


def gather(task_vars):
    return Variables(task_vars, templar(task_vars))


def settings_and_errors(**values):
    variables = gather(prefixed(**values))
    errors = variables.errors()
    return variables.settings(errors), errors


def test_the_layers_are_the_variables_of_the_policys_keys():
    variables = gather({**prefixed(login=1, login__db=2, admins__x=None, prune=True, hosts="web"), "login": 3})
    assert variables.policy_layers == {"login": prefixed(login=1, login__db=2), "admins": prefixed(admins__x=None)}


def test_templates_are_evaluated_at_any_depth_but_untrusted_text_is_not():
    value = {"allow_users": [trust_as_template("{{ boss }}"), untrusted("{{ boss }}")]}
    layers = gather({**prefixed(login=value), "boss": "ann"}).policy_layers
    assert layers["login"] == prefixed(login={"allow_users": ["ann", "{{ boss }}"]})


def test_values_become_what_a_module_would_receive():
    value = {1000: (datetime.date(2027, 1, 15), 1.5, True, None, trust_as_template("text"))}
    plain = gather(prefixed(grants=value)).layers["grants"]["cockpit_access_grants"]
    assert plain == {"1000": ["2027-01-15", 1.5, True, None, "text"]}
    assert [type(item) for item in plain["1000"]] == [str, float, bool, type(None), str]


def test_an_omitted_variable_leaves_its_key_unset():
    assert gather(prefixed(login=trust_as_template("{{ omit }}"))).policy_layers == {}


def test_the_omit_token_of_older_ansible_is_removed_too():
    task_vars = {"omit": "TOKEN", **prefixed(admins="TOKEN", login={"a": "TOKEN", "b": ["TOKEN", "ann"]})}
    assert gather(task_vars).policy_layers == {"login": prefixed(login={"b": ["ann"]})}


@pytest.mark.parametrize(
    ("template", "needs_facts"),
    [("{{ missing }}", False), ("{{ ansible_fqdn }}", True), ("{{ ansible_facts.x }}", True)],
)
def test_a_layer_without_a_value_is_an_error_and_its_key_is_not_applied_in_part(template, needs_facts):
    variables = gather(prefixed(login={}, login__db=trust_as_template(template)))
    (error,) = variables.errors()
    assert error.startswith("cockpit_access_login__db: ")
    assert (error in variables.missing_fact_errors) is needs_facts
    assert variables.policy_layers == {}
    assert variables.warnings({}) == []


def test_only_the_settings_that_are_set_are_returned():
    assert settings_and_errors(prune="yes", change_id="", restart=None) == ({"prune": True}, [])


def test_the_roles_default_gives_way_to_a_layer_but_another_value_does_not():
    assert settings_and_errors(confirm_within=120) == ({"confirm_within": 120}, [])
    assert settings_and_errors(confirm_within=120, confirm_within__slow=600) == ({"confirm_within": 600}, [])
    _settings, (error,) = settings_and_errors(confirm_within=60, confirm_within__slow=600)
    assert error.startswith("cockpit_access_confirm_within__slow: ")


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("cockpit_access_logins", "cockpit_access_login"),
        ("cockpit_access_logins__db", "cockpit_access_login__db"),
        ("cockpit_acess_login__db", "cockpit_access_login__db"),
        ("Cockpit_Access_login", "cockpit_access_login"),
        ("cockpit_access_login_web", "cockpit_access_login__web"),
        ("cockpit_access_conf_exclusiv", "cockpit_access_conf_exclusive"),
        ("cockpit_access_wave", "cockpit_access_waves"),
    ],
)
def test_a_misspelt_variable_is_named_with_the_one_that_was_meant(name, meant):
    (warning,) = gather({name: {}, **prefixed(admins={})}).warnings({})
    assert warning.startswith(f"{name} ")
    assert warning.endswith(f" {meant}?")


@pytest.mark.parametrize(
    "name", ["cockpit_access_waves", "cockpit_access_login__db", "cockpit_access_zzz", "cockpit_port", "other"]
)
def test_a_correct_or_unrelated_variable_gets_no_warning(name):
    assert gather({name: {}, **prefixed(admins={})}).warnings({}) == []


def record(policy, prune=False, host="web1"):
    """Record a run of the role, and return its warnings."""
    layers = {key: {key: value} for key, value in policy.items()}
    return _repeats.record_and_warn(host, layers, prune)


@pytest.mark.parametrize(
    ("first", "second", "prune", "undone"),
    [
        ({"login": {"a": 1}}, {"login": {"a": 1}}, False, None),
        ({"login": {"a": 1}}, {"admins": {"a": 1}}, False, None),
        ({"login": {"a": 1}}, {"admins": {"a": 1}}, True, "login"),
        ({"login": {"a": 1}}, {"login": None}, False, "login"),
        ({"conf": {"s": {"a": 1}}, "expect": [1]}, {"conf": {"s": {"b": 1}}, "expect": [2]}, False, None),
        ({"conf": {"s": {"a": 1, "b": 1}}}, {"conf": {"S": {"a": 2, "b": 2}}}, False, "conf"),
        ({"conf": {"a": 1}, "conf_exclusive": True}, {"conf": {"b": 1}, "conf_exclusive": True}, False, "conf"),
    ],
)
def test_a_second_policy_is_warned_of_only_if_it_undoes_the_first(first, second, prune, undone):
    assert record(first) == []
    warnings = record(second, prune)
    if undone:
        (warning,) = warnings
        assert f"cockpit_access_{undone}__NAME" in warning
    else:
        assert warnings == []


def test_each_host_remembers_all_of_its_own_earlier_policies():
    assert record({"login": {"a": 1}}) == []
    assert record({"admins": {"a": 1}}) == []
    assert record({"login": {"a": 2}}, host="web2") == []
    assert len(record({"login": {"a": 2}})) == 1
