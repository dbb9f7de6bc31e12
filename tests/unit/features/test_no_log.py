"""Ansible masks the policy's secrets in the module's output, and masks nothing else."""

import json

import pytest

from tests.certificates import pair

SECRET = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP"
CERTIFICATE = pair()
KEY_LINE = CERTIFICATE["key"].splitlines()[1]
POLICY = {"certificate": CERTIFICATE, "second_factor": {"users": ["alice"], "secrets": {"alice": SECRET}}}
AS_ROLE_VARIABLES = {"_layers": {key: {f"cockpit_access_{key}": value} for key, value in POLICY.items()}}


@pytest.mark.parametrize("arguments", [POLICY, AS_ROLE_VARIABLES], ids=["task", "role"])
def test_secrets_are_masked_when_ansible_rejects_another_option(machine, arguments):
    result = machine.attempt(**arguments, confirm_within="soon")

    echoed = json.dumps(result["invocation"])
    assert result["failed"]
    assert "alice" in echoed
    assert SECRET not in json.dumps(result)
    assert KEY_LINE not in json.dumps(result)


def test_a_secret_is_masked_in_the_error_about_another_key(machine):
    result = machine.attempt(**POLICY, hidden_pages=[SECRET])

    assert "hidden_pages" in result["msg"]
    assert SECRET not in result["msg"]


def test_names_and_paths_are_not_masked(machine):
    result = machine.policy(second_factor=POLICY["second_factor"])

    assert "/var/lib/google-authenticator/cockpit-access-alice" in result["files"]
    assert "********" not in json.dumps(result)
    assert "VALUE_SPECIFIED_IN_NO_LOG_PARAMETER" not in json.dumps(result)


def test_text_that_is_too_short_for_a_secret_does_not_garble_the_error(machine):
    result = machine.attempt(second_factor={"users": ["alice"], "secrets": {"alice": "e"}})

    assert "second_factor.secrets.alice" in result["msg"]
