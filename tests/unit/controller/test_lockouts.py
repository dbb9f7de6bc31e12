"""The lockouts that the validate playbook finds in a policy alone."""

import pytest

from plugins.action import playbook_step

from .tasks import FakeHost


def errors_in(key, value, **variables):
    variables[f"cockpit_access_{key}"] = value
    return FakeHost().run(playbook_step, {"step": "validate"}, variables, False)["errors"]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("locked_users", ["john", "root"]),
        ("login", {"allow_groups": []}),
        ("login", {"allow_users": ["john"], "deny_users": ["john"]}),
    ],
)
def test_a_lockout_is_an_error_unless_it_is_allowed(key, value):
    assert len(errors_in(key, value)) == 1
    assert errors_in(key, value, cockpit_access_allow_lockout=True) == []


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("locked_users", ["john"]),
        ("login", {"deny_users": ["john"]}),
        ("login", {"allow_users": ["john", "bob"], "deny_users": ["john"]}),
    ],
)
def test_a_policy_that_leaves_someone_in_is_no_lockout(key, value):
    assert errors_in(key, value) == []
