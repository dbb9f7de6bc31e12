"""Input beyond a limit is refused, with an error that names the option, the count and the fix."""

from collections.abc import Callable
from typing import Any

import pytest

from plugins.module_utils._base import limits, values
from plugins.module_utils._base.errors import Errors
from plugins.module_utils._base.fields import (
    Field,
    Layer,
    ListOf,
    MapOf,
    Scalar,
    words,
)
from tests.unit.simulated.machine import Machine

from .support import BACKUP, COCKPIT_PAM, CONF, CONSOLE, PERMS, warns

NAME = Scalar(values.text, "")
FIELDS_OF_THREE = pytest.mark.parametrize(
    ("field", "container"),
    [
        (ListOf(NAME, "", most=3, hint="Use a group."), list),
        (words(values.text, "", most=3, hint="Use a group."), list),
        (MapOf(values.text, NAME, "", most=3, hint="Use a group."), dict.fromkeys),
    ],
    ids=["list", "words", "mapping"],
)


def errors_of(field: Field[Any], **layers: object) -> list[str]:
    errors = Errors()
    field.read([Layer(where, value) for where, value in layers.items()], errors)
    return errors


@FIELDS_OF_THREE
def test_a_limit_counts_the_merged_layers(field: Field[Any], container: Callable[[Any], object]) -> None:
    assert errors_of(field, first=container("ab"), second=container("bc")) == []
    assert errors_of(field, first=container("ab"), second=container("cd")) == [
        "first and second: has 4 items, and the limit is 3. Use a group."
    ]


@FIELDS_OF_THREE
def test_a_layer_beyond_the_general_limit_is_told_the_lower_one(
    field: Field[Any], container: Callable[[Any], object]
) -> None:
    names = [f"name{number}" for number in range(limits.ITEMS + 1)]
    assert errors_of(field, first=container(names)) == ["first: has 10001 items, and the limit is 3. Use a group."]


def names(count: int, template: str = "name{}") -> list[str]:
    return [template.format(number) for number in range(count)]


USERS = names(1001)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"admins": {"users": USERS}}, "admins.users: has 1001 items, and the limit is 1000. Put them in a group"),
        ({"grants": {"a": {"users": USERS, "login": True}}}, "a.users: has 1001 items, and the limit is 1000. Put"),
        ({"grants": {"a": {"groups": names(501), "login": True}}}, "a.groups: has 501 items, and the limit is 500."),
        ({"admins": {"groups": names(2001)}}, "admins.groups: has 2001 items, and the limit is 2000. Remove some"),
        ({"delegations": dict.fromkeys(names(2001), "web")}, "delegations: has 2001 items"),
        ({"command_roles": {"a": {"program": CONSOLE, "allow": dict.fromkeys(names(2001), "a")}}}, "allow: has 2001"),
        ({"command_roles": {name: {"program": f"/opt/{name}"} for name in names(1001)}}, "command_roles: has 1001"),
        ({"superuser": {"users": USERS}}, "superuser.users: has 1001 items"),
        ({"sudoers": {"a": {"rules": [{"users": USERS, "commands": BACKUP}]}}}, "rules[0].users: has 1001 items"),
        ({"sudoers": {"a": {"rules": [{"users": "bob", "runas": USERS, "commands": BACKUP}]}}}, "runas: has 1001"),
        ({"reauthorize": {"polkit": [{"users": USERS, "actions": "a.b"}]}}, "polkit[0].users: has 1001 items"),
        (
            {"applications": {"a": {"services": names(1001)}}},
            "a.services: has 1001 items, and the limit is 1000.",
        ),
        ({"expect": [{"user": user} for user in USERS]}, "expect: has 1001 items, and the limit is 1000. Join"),
        ({"expect": [{"user": "bob", "can": names(1001)}]}, "expect[0].can: has 1001 items"),
        ({"expect": [{"user": "bob", "cannot": names(1001)}]}, "expect[0].cannot: has 1001 items"),
        (
            {"listen": {"addresses": names(257, "2001:db8::{}")}},
            "listen.addresses: has 257 items, and the limit is 256. Name fewer",
        ),
        (
            {"auth_handlers": {scheme: {"command": BACKUP} for scheme in names(101)}},
            "auth_handlers: has 101 items, and the limit is 100. Let one handler",
        ),
    ],
)
def test_a_list_beyond_its_own_limit_is_refused(machine: Machine, policy: dict[str, Any], message: str) -> None:
    assert message in machine.refusal(**policy)


def test_a_role_with_too_many_members_is_refused(machine: Machine) -> None:
    machine.write("/etc/roles", "operators:" + ",".join(USERS) + "\n")
    role = {"program": CONSOLE, "allow": {"operators": ["^show$"]}, "members_file": "/etc/roles"}

    message = machine.refusal(command_roles={"console": role})

    assert "members_file: '/etc/roles' gives the role operators 1001 members, and the limit is 1000. Use" in message


def test_a_file_that_could_not_be_read_again_is_not_written(machine: Machine) -> None:
    """Each list is within its limit, but the rule of each pattern names every member."""
    machine.write("/etc/roles", "operators:" + ",".join(names(500, "a" * 240 + "{}")) + "\n")
    role = {"program": CONSOLE, "allow": {"operators": names(150, "^show {}$")}, "members_file": "/etc/roles"}

    message = machine.refusal(command_roles={"console": role})

    assert "console would have" in message
    assert "the limit is 16777216" in message


def test_the_database_is_not_written_beyond_the_limit(machine: Machine, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(limits, "FILE_BYTES", 20000)
    message = machine.refusal(
        applications={"backup": {"commands": BACKUP}}, delegations=dict.fromkeys(names(1500), "backup")
    )
    assert "configuration would have" in message
    assert not machine.exists(PERMS)


def test_cockpit_conf_may_be_filled_to_its_last_line_and_no_further(machine: Machine) -> None:
    machine.write(CONF, "[WebService]\n" + "# a comment\n" * (limits.ITEMS - 2))
    machine.converge(conf={"WebService": {"LoginTitle": "a"}})
    assert len(machine.read(CONF).splitlines()) == limits.ITEMS

    assert f"{CONF} would have 10001 lines" in machine.refusal(conf={"WebService": {"LoginTo": False}})


def test_a_pam_file_is_not_made_too_long_to_read_again(machine: Machine) -> None:
    text = machine.read(COCKPIT_PAM)
    machine.write(COCKPIT_PAM, "# a comment\n" * (limits.ITEMS - len(text.splitlines())) + text)

    assert f"{COCKPIT_PAM} would have" in machine.refusal(reauthorize={"services": ["cockpit"]})


def test_grants_may_not_fill_the_pam_file(machine: Machine, monkeypatch: pytest.MonkeyPatch) -> None:
    terms = {"login": True, "until": "2099-01-15"}
    monkeypatch.setattr(limits, "GRANT_LOGIN_RULES", 6)
    machine.policy(login={"allow_users": "pat"})
    machine.module("grant", name="teams", groups=["g1", "platform"], **terms)
    machine.module("grant", name="john", users="john", **terms)

    message = machine.refusal("grant", name="alice", users="alice", **terms)
    assert "would need 8 rules in Cockpit's PAM file, and the limit is 6. Revoke some" in message

    # A host that is above the limit can still take access away.
    monkeypatch.setattr(limits, "GRANT_LOGIN_RULES", 1)
    machine.module("grant", name="john", state="absent")
    assert not machine.admits("john")


def test_systemd_is_asked_about_many_units_at_once(machine: Machine) -> None:
    result = machine.policy(applications={"many": {"services": ["nginx", *names(20)]}})

    assert warns(result, "no unit name19.service")
    assert not warns(result, "no unit nginx.service")
    assert len([call for call in machine.calls if "show" in call and "LoadState" in " ".join(call)]) == 1
