"""The validate playbook, on an inventory whose hosts do not exist."""

import json

import jsonschema
import pytest
import yaml

from tests.documents import PAGES, example_policy, yaml_blocks
from tests.lab.controller import Controller
from tests.lab.podman import PROJECT

VALIDATE = "cockpit_fleet.access.validate"
SCHEMA = jsonschema.Draft7Validator(json.loads((PROJECT / "docs/policy.schema.json").read_text()))


@pytest.fixture
def controller(tmp_path):
    made = Controller(tmp_path, [])
    # Any attempt to connect would fail on the plugin's name.
    secrets = ("become_password", "become_pass", "password", "ssh_pass", "user", "private_key_file")
    unusable = {"ansible_connection": "absent", "ansible_become": True}
    unusable.update((f"ansible_{name}", "{{ kept_from_ci }}") for name in secrets)
    made.inventory["all"]["hosts"] = {f"web{number}": unusable for number in range(6)}
    return made


def test_a_sound_policy_passes_and_what_cannot_be_checked_is_said(controller):
    variables = {"cockpit_acess_login": {}, "cockpit_access_login_web": {}, "cockpit_access_delegations__x": "g:wbe"}
    controller.set_policy({**example_policy(), "conf": {"basic": "{{ ansible_facts.fqdn }}"}}, **variables)

    lines = controller.playbook(VALIDATE).splitlines()

    assert "6 hosts: 0 errors, 4 warnings" in lines
    warnings = " ".join(line for line in lines if line.startswith("warning: "))
    for text in ("mean cockpit_access_login?", "layer cockpit_access_login__web", "mean 'web'?", "was not checked"):
        assert text in warnings


def test_it_fails_with_no_host(tmp_path):
    assert "matches no host" in Controller(tmp_path, []).playbook(VALIDATE, status=2)


def test_every_error_is_reported_once(controller):
    controller.set_policy(
        {
            "applications": {"a": {"commands": ["/bin/bash", "relative"]}},
            "applications__db": {"A": {"services": "x"}},
            "conf": {"Session": {"IdleTimeout": 5}, "basic": {"timeout": 0}},
            "reauthorize": {"idle_timeout": 6},
            "login": {"allow_groups": []},
            "admins": {"users": "{{ undefined_name }}"},
            "restart": True,
            "restart__db": False,
        }
    )
    controller.write("host_vars/web3.yml", f"cockpit_access_hidden_pages: {controller.encrypted('nonesuch')}")

    output = controller.playbook(VALIDATE, status=2)

    errors = [line.removeprefix("error: cockpit_access_") for line in output.splitlines() if line.startswith("error: ")]
    assert sorted(error.partition(": ")[0] for error in errors) == [
        *("admins", "applications.a.commands", "applications.a.commands", "applications__db.A"),
        *("conf.Session.IdleTimeout", "conf.basic.timeout", "hidden_pages", "login", "restart__db"),
    ]
    assert all(output.count(error) == 1 for error in errors)
    assert [error[-10:] for error in errors if "(on " in error] == [" (on web3)"]


def test_the_schema_accepts_the_examples_and_the_short_forms():
    examples = [one for page in PAGES for one in yaml_blocks(page) if isinstance(one, dict)]
    examples += [yaml.safe_load(path.read_text()) for path in PROJECT.glob("docs/examples/*/group_vars/*")]
    examples = json.loads(json.dumps(examples, default=str))  # to an editor, a date is text
    short = {
        "delegations__x": "g:web",
        "tasks_page": "Yes",
        "login": None,
        "admins": "{{ x }}",
        "hidden_pages": ["Kernel_dump"],
        "sudoers": {"x": {"defaults": {"a": False}, "rules": {"users": 1000, "runas": ["a"]}}},
        "conf": {"session": {"idletimeout": "5"}, "basic": {"timeout": {"raw": 0}}},
        "superuser": {"bridges": ["sudo", {"label": "a", "spawn": "b"}]},
    }
    for example in [*examples, {f"cockpit_access_{key}": value for key, value in short.items()}]:
        SCHEMA.validate(example)


@pytest.mark.parametrize(
    "variables",
    [
        {"cockpit_access_login__web": {"alow_users": "a"}},
        {"cockpit_access_applications": {"web": {"reauthorize": "perhaps"}}},
        {"cockpit_access_sudoers": {"x": {"rules": [{"command": "/bin/x"}]}}},
        {"cockpit_access_hidden_pages": ["termnial"]},
    ],
)
def test_the_schema_refuses_mistakes(variables):
    assert not SCHEMA.is_valid(variables)
