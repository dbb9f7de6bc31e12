"""Each limit in docs/input.md is true: at that size a policy applies, converges, works, and can be rolled back."""

from collections.abc import Callable
from pathlib import Path

import pytest

from plugins.module_utils._base import limits
from plugins.module_utils._features.hidden_pages import PAGES
from tests.lab.controller import Controller
from tests.lab.hosts import PASSWORD

from . import limit_trials as trials
from .support import BACKUP, Host, effects_of, on

pytestmark = pytest.mark.limits

Prepare = Callable[[Host, int], trials.Trial]

PARAMETERS_IN_LONGEST_COMMAND = 597
PAM_INCLUDE_LEVELS = 15  # Linux-PAM's own limit
LINKS = limits.NESTING - 1

# sudo-rs includes at most 128 files, and reads commands of at most 1,024 characters.
SUDO_RS_SIZES: dict[Prepare, int] = {trials.applications: 120, trials.long_values: 1024}
# These are tried on the oldest sudo and on sudo-rs too.
SUDO_SIZES: dict[Prepare, int] = {
    trials.applications: limits.ITEMS,
    trials.commands: limits.ITEMS,
    trials.rule_commands: limits.ITEMS,
    trials.rules: limits.ITEMS,
    trials.long_values: limits.TEXT_CHARACTERS,
    trials.long_content: limits.CONTENT_CHARACTERS,
    trials.nested_sudoers: limits.NESTING,
}
SIZES: dict[Prepare, int] = {
    **SUDO_SIZES,
    trials.services: limits.SERVICES,
    trials.tasks: limits.ITEMS,
    trials.edited_files: limits.ITEMS,
    trials.parameters: PARAMETERS_IN_LONGEST_COMMAND,
    trials.choices: limits.ITEMS,
    trials.scripts: limits.ITEMS,
    trials.dropins: limits.ITEMS,
    trials.rule_hosts: limits.ITEMS,
    trials.rule_targets: limits.NAMED_USERS,
    trials.defaults: limits.ITEMS,
    trials.kept_dropins: limits.ITEMS,
    trials.role_programs: limits.ROLE_PROGRAMS,
    trials.roles: limits.NAMED_GROUPS,
    trials.role_patterns: limits.ITEMS,
    trials.bridges: limits.ITEMS,
    trials.bridge_variables: limits.ITEMS,
    trials.polkit_rules: limits.ITEMS,
    trials.polkit_actions: limits.ITEMS,
    trials.pam_services: limits.ITEMS,
    trials.conf_keys: limits.ITEMS - 1,  # the section's header is a line too
    trials.origins: limits.ITEMS,
    trials.hidden_pages: len(PAGES),
    trials.addresses: limits.ADDRESSES,
    trials.handlers: limits.AUTH_HANDLERS,
    trials.expected_commands: limits.EXPECTATIONS,
    trials.named_users: limits.NAMED_USERS,
    trials.named_groups: limits.NAMED_GROUPS,
    trials.long_names: limits.NAME_BYTES - 1,
    trials.large_file: limits.FILE_BYTES,
    trials.pam_lines: limits.ITEMS,
    trials.nested_pam: PAM_INCLUDE_LEVELS,
    trials.nested_folders: limits.NESTING,
    trials.nested_groups: limits.NESTING,
    trials.linked_conf: LINKS,
}


@pytest.fixture(autouse=True)
def _more_patience(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(Host, "patience", 600)


def try_at_size(host: Host, prepare: Prepare, size: int) -> None:
    """Apply a trial's policy twice and roll it back. Check its last item, and two people whom it does not concern."""
    trial = prepare(host, size)
    before = host.snapshot()

    assert host.policy(**trial.policy)["changed"]
    assert not host.policy(**trial.policy)["changed"]
    assert trial.is_in_force()
    assert host.can("deploy", "true")
    assert host.admits("alice")

    assert host.module("transaction", state="rolled_back")["changed"]
    assert host.snapshot() == before
    assert not trial.is_in_force()


@on("trixie")
@pytest.mark.parametrize("prepare", SIZES)
def test_a_policy_works_at_the_limit(host: Host, prepare: Prepare) -> None:
    try_at_size(host, prepare, SIZES[prepare])


@on("bullseye")
@pytest.mark.parametrize("prepare", SUDO_SIZES)
def test_the_oldest_sudo_works_at_the_limit(host: Host, prepare: Prepare) -> None:
    try_at_size(host, prepare, SUDO_SIZES[prepare])


@on("sudo-rs")
@pytest.mark.parametrize("prepare", SUDO_SIZES)
def test_sudo_rs_works_at_the_limit_or_at_its_own(host: Host, prepare: Prepare) -> None:
    size = SUDO_SIZES[prepare]
    if prepare in SUDO_RS_SIZES:
        assert "sudo-rs 0.2.5" in host.refusal(**prepare(host, size).policy)
        size = SUDO_RS_SIZES[prepare]
    try_at_size(host, prepare, size)


@on("trixie")
def test_the_audit_takes_as_many_users_as_a_list_can_hold(host: Host) -> None:
    users = trials.add_users(host, limits.ITEMS)
    host.by_hand(f"bob ALL=NOPASSWD: {BACKUP}")

    report = host.module("access_info", users=users)["users"]

    assert len(report) == limits.ITEMS
    assert [name for name, user in report.items() if user["commands"]] == ["bob"]


@on("trixie")
def test_the_role_carries_a_policy_at_the_limit(host: Host, tmp_path: Path) -> None:
    """The other tests run the modules straight on the host. This one goes through Ansible, with confirmation."""
    content = trials.long_content(host, limits.CONTENT_CHARACTERS)
    commands = trials.commands(host, limits.ITEMS)
    controller = Controller(tmp_path, [host])
    controller.set_policy({**content.policy, **commands.policy})

    assert "changed=0" not in controller.role("cockpit_access")

    assert content.is_in_force()
    assert commands.is_in_force()


# The accounts person0, person1, ... with john's password, and the groups team0, team1, ... with no members.
MANY_ACCOUNTS = """hash=$(getent shadow john | cut -d: -f2)
for n in $(seq 0 999); do
    echo "person$n:x:$((5000 + n)):100::/tmp:/bin/bash" >>/etc/passwd; echo "person$n:$hash:20000::::::" >>/etc/shadow
    echo "team$n:x:$((5000 + n)):" >>/etc/group
done"""
LOGIN_AND_SUDO = {"login": True, "sudo": True, "until": "2099-01-15"}


def most_grants(host: Host) -> dict[str, object]:
    """Half of them name a group too, which takes all the room that grants have in the PAM file."""
    grants = {}
    for number in range(limits.GRANTS - 1):
        until = f"2099-01-15T{number // 60:02}:{number % 60:02}:00Z"
        grants[f"grant{number}"] = {**LOGIN_AND_SUDO, "users": f"person{number}", "until": until}
        if number < limits.GRANT_LOGIN_RULES // 2 - limits.GRANTS:
            grants[f"grant{number}"]["groups"] = f"team{number}"
    host.policy(grants=grants)
    return {"users": "john"}


def most_users(_host: Host) -> dict[str, object]:
    return {"users": [*(f"person{number}" for number in range(limits.NAMED_USERS - 1)), "john"]}


def most_groups(host: Host) -> dict[str, object]:
    host.output(f"gpasswd -a person0 team0 && gpasswd -a john team{limits.GRANT_GROUPS - 1}")
    return {"groups": [f"team{number}" for number in range(limits.GRANT_GROUPS)]}


@on("trixie")
@pytest.mark.parametrize("prepare", [most_grants, most_users, most_groups])
def test_grants_at_a_limit_work_and_leave_room_for_the_most_locks(
    host: Host, prepare: Callable[[Host], dict[str, object]]
) -> None:
    """`prepare` returns the people of the last grant. john is the last of them, and person0 has access too."""

    def login_and_sudo(user: str) -> tuple[bool, bool]:
        return host.admits(user), host.can_with(PASSWORD, user, "true")

    host.patience = 1800
    host.output(MANY_ACCOUNTS)
    host.policy(login={"allow_users": "pat"})

    result = host.module("grant", name="last", **prepare(host), **LOGIN_AND_SUDO)

    assert {"john gains root", "john gains login"} <= effects_of(result, "root", "login")
    assert login_and_sudo("john") == login_and_sudo("person0") == (True, True)
    assert login_and_sudo("bob") == (False, False)
    assert host.admits("pat")

    long_names = [f"gone{number}".ljust(100, "x") for number in range(limits.ITEMS - 1)]
    host.module("user_lock", users=[*long_names, "person0"])
    assert login_and_sudo("person0") == (False, False)
    assert login_and_sudo("john") == (True, True)

    host.module("grant", name="last", state="absent")
    assert login_and_sudo("john") == (False, False)
    assert host.admits("pat")
