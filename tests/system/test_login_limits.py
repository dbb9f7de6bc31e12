"""Each list of `login` and `second_factor` works at the limit that docs/input.md gives, with real Cockpit logins."""

import pytest

from tests.lab.cockpit import code

from .crowds import add_people, add_teams, make_people_a_directory, people, quick_look_ups, secret_of, teams
from .support import Host, on

pytestmark = [pytest.mark.matrix, on("trixie", "bullseye")]

ITEMS = 10000
GROUPS = 500
SECRETS = 2500
PATIENCE = 900  # seconds for a run that works out the effects on thousands of people


def passes_with_code_of(host: Host, user: str, owner: str) -> bool:
    prompt = host.login(user)
    assert prompt.is_prompt
    return prompt.answer(code(secret_of(owner))).status == 200


def test_the_second_factor_with_every_list_at_its_limit(host: Host) -> None:
    host.install("libpam-google-authenticator")
    host.patience = PATIENCE
    names = people(ITEMS + 2)
    member, bystander = names[ITEMS:]
    add_people(host, ITEMS + 2)
    add_teams(host, GROUPS, last_member=member)
    owners = [*names[0:ITEMS:4][: SECRETS - 1], member]
    factor = {"users": names[:ITEMS], "groups": teams(GROUPS), "secrets": {name: secret_of(name) for name in owners}}

    host.policy(second_factor=factor, login={"allow_groups": [*teams(GROUPS - 1), "users"]})

    for owner in (owners[0], owners[SECRETS // 2], owners[-2], member):
        assert passes_with_code_of(host, owner, owner)
    assert not passes_with_code_of(host, owners[1], owners[2])
    assert not passes_with_code_of(host, names[ITEMS - 1], owners[-2])
    assert (host.admits(bystander), host.admits("bob")) == (True, False)


def test_the_login_lists_at_their_limits_with_accounts_of_a_directory(host: Host) -> None:
    names = people(2 * ITEMS)
    add_people(host, 2 * ITEMS)
    make_people_a_directory(host)
    denied, allowed = names[: ITEMS - 1], names[ITEMS - 2 : -2]
    host.patience = PATIENCE
    # The plan would ask the real pam_unix about each account of a directory, which takes many minutes.
    host.write("/etc/pam.d/common-account", "account required pam_permit.so\n")

    with quick_look_ups(host):
        host.policy(login={"deny_users": ["root", *denied], "allow_users": allowed})

    assert "uid notin" in host.read("/etc/pam.d/cockpit")
    assert [host.admits(name) for name in (allowed[1], allowed[-1])] == [True, True]
    assert [host.admits(name) for name in (denied[0], denied[-1], names[-1])] == [False, False, False]


def test_the_allowed_addresses_at_their_limit(host: Host) -> None:
    networks = [f"198.18.{number // 250}.{number % 250}" for number in range(ITEMS)]
    host.policy(login={"allow_from": [*networks[1:], "0.0.0.0/0"]})
    assert host.admits("bob")
    host.policy(login={"allow_from": networks})
    assert not host.admits("bob")
