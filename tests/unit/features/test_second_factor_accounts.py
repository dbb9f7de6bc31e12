"""`second_factor` follows accounts through renames, reused ids, outages, rollbacks and a damaged record."""

import base64
import json
from pathlib import Path

import pytest

from tests.unit.simulated import collection
from tests.unit.simulated.machine import Machine
from tests.unit.simulated.pam import totp

from .account_changes import delete, problems, rename_group, rename_user
from .support import OTHER_SECRET, SECRET, STATE, mentions, warns

STACK = "/etc/pam.d/cockpit-access-second-factor"
SECRETS = "/var/lib/google-authenticator/cockpit-access-"
RECORD = f"{STATE}/second-factor.json"
RENAMED = "second_factor_renamed"
KIM = {"users": ["kim"], "secrets": {"kim": SECRET}}
TEAM = {"groups": ["team"], "secrets": {"kim": SECRET}}
KIM_ID = 5001


@pytest.fixture(params=["local", "directory"])
def source(request: pytest.FixtureRequest, machine: Machine) -> str:
    """Add the user kim and her group, team, to the machine's files or to its directory."""
    if request.param == "local":
        machine.add_user("kim", KIM_ID)
        machine.add_group("team", 6001, ["kim"])
    else:
        machine.directory.add_user("kim", KIM_ID)
        machine.directory.add_group("team", 6001, ["kim"])
    return str(request.param)


def passes_with(machine: Machine, user: str) -> list[str]:
    """Return the secrets whose code admits the user, or ["no code"] if the password is enough."""
    if machine.admits(user):
        return ["no code"]
    return [secret for secret in (SECRET, OTHER_SECRET) if machine.admits(user, code=totp(secret, machine.clock.now))]


@pytest.mark.usefixtures("source")
def test_a_renamed_user_is_still_asked_and_keeps_their_secret(machine: Machine) -> None:
    machine.converge(second_factor=KIM)
    assert problems(machine, RENAMED) == []
    rename_user(machine, "kim", "kay")
    assert passes_with(machine, "kay") == [SECRET]
    (problem,) = problems(machine, RENAMED)
    assert mentions(problem, "kim", "kay", "reused")

    for _run in range(2):
        result = machine.policy(second_factor=KIM)
        assert warns(result, "second_factor.users", "kim", "kay", "reused")
        assert not warns(result, "unknown")
        assert not warns(result, "cannot log in")
        assert passes_with(machine, "kay") == [SECRET]
    assert not result["changed"]
    assert machine.module("access_info", users=["kay"])["users"]["kay"]["second_factor"]

    result = machine.converge(second_factor={"users": ["kay"], "secrets": {"kay": SECRET}})
    assert (result["warnings"], problems(machine, RENAMED), passes_with(machine, "kay")) == ([], [], [SECRET])
    assert not machine.exists(SECRETS + "kim")


@pytest.mark.usefixtures("source")
def test_the_old_name_still_replaces_and_removes_a_renamed_users_secret(machine: Machine) -> None:
    machine.policy(second_factor=KIM)
    rename_user(machine, "kim", "kay")
    machine.converge(second_factor={**KIM, "secrets": {"kim": OTHER_SECRET}})
    assert passes_with(machine, "kay") == [OTHER_SECRET]
    assert warns(machine.converge(second_factor={"users": ["kim"]}), "cannot log in: kay")
    assert passes_with(machine, "kay") == []
    machine.converge(second_factor={"users": ["john"]})
    assert passes_with(machine, "kay") == ["no code"]


@pytest.mark.usefixtures("source")
def test_a_renamed_group_is_a_finding_until_the_next_run_follows_it(machine: Machine) -> None:
    machine.policy(second_factor=TEAM)
    for old, new in (("team", "crew"), ("crew", "night shift")):
        rename_group(machine, old, new)
        (problem,) = problems(machine, RENAMED)
        assert mentions(problem, old, new, "may not be asked")
        assert warns(machine.converge(second_factor=TEAM), "second_factor.groups", "team", new, "reused")
        assert (passes_with(machine, "kim"), problems(machine, RENAMED)) == ([SECRET], [])


@pytest.mark.usefixtures("source")
def test_a_renamed_member_of_a_group_keeps_their_secret(machine: Machine) -> None:
    machine.policy(second_factor=TEAM)
    rename_user(machine, "kim", "kay")
    assert passes_with(machine, "kay") == [SECRET]
    assert warns(machine.converge(second_factor=TEAM), "second_factor.secrets", "kim", "kay")
    assert (passes_with(machine, "kay"), len(problems(machine, RENAMED))) == ([SECRET], 1)


def test_a_group_whose_new_name_pam_would_misread_stays_a_finding(machine: Machine) -> None:
    machine.policy(second_factor={"groups": ["g1"]})
    rename_group(machine, "g1", "g[1]")
    assert warns(machine.policy(second_factor={"groups": ["g1"]}), "may not be asked")
    assert (len(problems(machine, RENAMED)), passes_with(machine, "john")) == (1, ["no code"])


def test_a_new_account_with_the_old_name_is_asked_too(machine: Machine) -> None:
    machine.add_user("kim", KIM_ID)
    machine.policy(second_factor=KIM)
    rename_user(machine, "kim", "kay")
    machine.add_user("kim", 5002)
    assert (passes_with(machine, "kay"), passes_with(machine, "kim")) == ([SECRET], [])
    assert warns(machine.converge(second_factor=KIM), "kim", "kay")
    assert (passes_with(machine, "kay"), passes_with(machine, "kim")) == ([SECRET], [SECRET])
    machine.converge(second_factor={"users": ["kim", "kay"], "secrets": {"kay": SECRET, "kim": OTHER_SECRET}})
    assert (passes_with(machine, "kay"), passes_with(machine, "kim")) == ([SECRET], [OTHER_SECRET])
    assert problems(machine, RENAMED) == []


def test_a_reused_id_is_asked_and_reported(machine: Machine) -> None:
    machine.add_user("kim", KIM_ID)
    machine.policy(second_factor=KIM)
    delete(machine, "kim")
    machine.add_user("newcomer", KIM_ID)
    assert not machine.admits("newcomer")
    assert mentions(*problems(machine, RENAMED), "kim", "newcomer", "reused")
    assert warns(machine.policy(second_factor=KIM), "newcomer", "remove kim")


def test_an_id_that_a_run_saw_free_is_not_followed(machine: Machine) -> None:
    machine.add_user("kim", KIM_ID)
    machine.policy(second_factor=KIM)
    delete(machine, "kim")
    assert mentions(*problems(machine, RENAMED), "kim is gone")
    machine.converge(second_factor=KIM)
    machine.add_user("newcomer", KIM_ID)
    assert not machine.policy(second_factor=KIM)["changed"]
    assert (passes_with(machine, "newcomer"), machine.exists(SECRETS + "kim")) == (["no code"], False)
    assert mentions(*problems(machine, RENAMED), "kim is gone")

    machine.add_user("kim", 5002)
    machine.converge(second_factor=KIM)
    assert (passes_with(machine, "kim"), problems(machine, RENAMED)) == ([SECRET], [])
    assert str(KIM_ID) not in machine.read(RECORD)


def test_a_group_that_is_gone_is_a_finding_and_one_that_never_was_is_not(machine: Machine) -> None:
    factor = {"groups": ["g1", "elsewhere"], "users": ["stranger"]}
    machine.policy(second_factor=factor)
    assert problems(machine, RENAMED) == []
    delete(machine, "g1")
    machine.policy(second_factor=factor)
    assert mentions(*problems(machine, RENAMED), "g1 is gone", "may not be asked")


@pytest.mark.parametrize("is_renamed", [False, True])
def test_a_converged_host_stays_as_it_is_while_the_directory_is_down(machine: Machine, is_renamed: bool) -> None:
    machine.directory.add_user("kim", KIM_ID)
    machine.directory.add_group("team", 6001, ["kim"])
    factor = {"users": ["KIM"], "groups": ["Team"], "secrets": {"Kim": SECRET}}
    machine.policy(second_factor=factor)
    if is_renamed:
        rename_user(machine, "kim", "kay")
        rename_group(machine, "team", "crew")
        machine.policy(second_factor=factor)
    machine.directory.is_up = False
    assert not machine.policy(second_factor=factor)["changed"]
    machine.remove(f"{STATE}/names.json")
    assert not machine.policy(second_factor=factor)["changed"]


def test_names_that_share_an_id_keep_their_own_secrets_and_borrow_none(machine: Machine) -> None:
    for name in ("kim", "kim2", "kim3", "kim4"):
        machine.add_user(name, KIM_ID)
    users = ["kim", "kim2", "kim3"]
    result = machine.converge(second_factor={"users": users, "secrets": {"kim": SECRET}})
    assert warns(result, "kim4 has the user id", "asked for a code too")
    assert [passes_with(machine, name) for name in (*users, "kim4")] == [[SECRET], [], [], [SECRET]]
    machine.converge(second_factor={"users": users, "secrets": {"kim": SECRET, "kim2": OTHER_SECRET}})
    assert [passes_with(machine, name) for name in (*users, "kim4")] == [[SECRET], [OTHER_SECRET], [], []]
    assert problems(machine, RENAMED) == []


@pytest.mark.parametrize("name", ["audit", "two words", "k[1]", "é" * 127])
def test_an_awkward_name_is_asked_for_its_code(machine: Machine, name: str) -> None:
    machine.directory.add_user(name, KIM_ID)
    machine.converge(second_factor={"users": [name], "secrets": {name: SECRET}})
    assert (passes_with(machine, name), passes_with(machine, "john")) == ([SECRET], ["no code"])
    assert max(len(line.encode()) for line in machine.lines(STACK)) < 1024
    assert max(len(path.rpartition("/")[2]) for path in machine.listing(SECRETS.rpartition("/")[0])) < 220


@pytest.mark.parametrize("option", ["users", "groups"])
def test_an_unknown_name_that_pam_would_misread_is_refused(machine: Machine, option: str) -> None:
    assert mentions(machine.refusal(second_factor={option: ["a[1]"]}), f"second_factor.{option}", "bracket")


@pytest.mark.parametrize("count", [8, 9, 17, 70])
def test_the_search_finds_each_secret_and_the_model_agrees(machine: Machine, count: int) -> None:
    names = [f"user{number}" for number in range(2 * count + 1)]
    for number, name in enumerate(names):
        machine.directory.add_user(name, 9990 + number)
    secrets = {name: base64.b32encode(name.encode().ljust(10)).decode() for name in names[1::2]}
    machine.policy(second_factor={"users": names, "secrets": secrets})
    report = machine.module("access_info", users=names)["users"]
    for index, name in enumerate(names):
        neighbours = [other for other in names[max(index - 2, 0) : index + 3] if other in secrets]
        passing = [other for other in neighbours if machine.admits(name, code=totp(secrets[other], machine.clock.now))]
        assert passing == [other for other in neighbours if other == name]
        assert (report[name]["can_login"], report[name]["second_factor"]) == (name in secrets, True)
    assert passes_with(machine, "john") == ["no code"]


@pytest.mark.parametrize(("option", "most"), [("groups", 500), ("secrets", 2500)])
def test_more_than_a_login_can_handle_is_refused(machine: Machine, option: str, most: int) -> None:
    names = [f"name{number}" for number in range(most + 1)]
    given = {"groups": names, "secrets": dict.fromkeys(names, SECRET)}
    refusal = machine.refusal(second_factor={"users": ["john"], option: given[option]})
    assert mentions(refusal, f"second_factor.{option}", f"has {most + 1}", f"limit is {most}")


@pytest.mark.usefixtures("source")
@pytest.mark.parametrize(
    "damage", [None, "", '{"format": 1, "us', "[]", '{"format": 1, "users": [{}], "groups": [], "secrets": []}']
)
def test_a_damaged_record_releases_nobody(machine: Machine, damage: str | None) -> None:
    factor = {"users": ["kim", "john"], "groups": ["g1"], "secrets": {"kim": SECRET, "bob": OTHER_SECRET}}
    machine.policy(second_factor=factor)
    rename_user(machine, "kim", "kay")
    rename_group(machine, "g1", "crew")
    machine.policy(second_factor=factor)
    machine.remove(RECORD)
    if damage is not None:
        machine.write(RECORD, damage)
    assert mentions(*problems(machine, "record_damaged"), RECORD)

    factor["users"] = ["kim"]
    assert warns(machine.converge(second_factor=factor), RECORD, "damaged")
    assert [passes_with(machine, name) for name in ("kay", "bob", "john")] == [[SECRET], [OTHER_SECRET], ["no code"]]
    assert problems(machine, "record_damaged") == []

    machine.policy(second_factor={"users": ["kay"], "groups": ["crew"]})
    machine.policy(second_factor={"users": ["john"]})
    assert [passes_with(machine, name) for name in ("kay", "bob")] == [["no code"], ["no code"]]


def test_a_run_repairs_the_pam_rules_even_if_the_record_is_lost_too(machine: Machine) -> None:
    machine.add_user("kim", KIM_ID)
    machine.policy(second_factor=KIM)
    machine.write(STACK, "nonsense")
    machine.remove(RECORD)
    assert warns(machine.converge(second_factor=KIM), RECORD)
    assert passes_with(machine, "kim") == [SECRET]


def test_the_record_is_for_root_and_goes_with_the_key(machine: Machine) -> None:
    machine.add_user("kim", KIM_ID)
    machine.policy(second_factor=KIM)
    kim = {"given": "kim", "name": "kim", "id": KIM_ID, "now": "kim", "local": True, "deleted": False}
    header = {"format": 1, "area": "second_factor", "owner": "policy"}
    assert json.loads(machine.read(RECORD)) == {**header, "users": [kim], "groups": [], "secrets": [kim]}
    assert machine.permissions(RECORD) == (0o600, 0, 0)
    machine.write(RECORD, '{"format": 2}')
    assert mentions(machine.refusal(second_factor=KIM), RECORD, "Upgrade")
    assert mentions(*problems(machine, "record_damaged"), RECORD)
    machine.converge(second_factor={})
    assert not machine.exists(RECORD)


def test_a_host_that_an_earlier_release_set_up_carries_on(machine: Machine, tmp_path: Path) -> None:
    release = collection.release("ced2621", tmp_path)
    if release is None:
        pytest.skip("This needs a git clone with its history.")
    machine.directory.add_user("kim", KIM_ID)
    machine.directory.add_user("lee", 5002)
    policy = {
        "second_factor": {"users": ["KIM", "john"], "secrets": {"KIM": SECRET, "john": OTHER_SECRET}},
        "login": {"deny_users": ["root", "lee"]},
    }
    machine.code = release
    machine.policy(**policy)
    noted = machine.read(SECRETS + "john").replace("REUSE", "REUSE 63116640")
    machine.write(SECRETS + "john", noted)
    rename_user(machine, "kim", "kay")
    rename_user(machine, "lee", "leo")

    machine.code = collection.TODAY
    assert problems(machine, "record_damaged") == []
    assert not warns(machine.converge(**policy), "damaged")
    assert [passes_with(machine, name) for name in ("kay", "john", "leo")] == [[SECRET], [OTHER_SECRET], []]
    assert machine.read(SECRETS + "john") == noted


@pytest.mark.usefixtures("source")
@pytest.mark.parametrize("later", [{**KIM, "secrets": {"kim": OTHER_SECRET}}, {"users": ["kim"]}, {}])
def test_a_rollback_says_that_an_earlier_secret_works_again(machine: Machine, later: dict[str, object]) -> None:
    machine.policy(second_factor=KIM)
    machine.policy(second_factor=later)
    for check in (True, False):
        result = machine.module("transaction", state="rolled_back", check=check)
        assert warns(result, "earlier secret", "for: kim.", "phone")
        assert not warns(result, "stops asking")
        assert SECRET not in json.dumps(result)
    assert passes_with(machine, "kim") == [SECRET]


def test_a_rollback_names_those_whom_it_stops_asking(machine: Machine) -> None:
    machine.policy(second_factor={"groups": ["g1"], "allow_bypass": ["handlers"]})
    machine.policy(second_factor={"users": ["john", "bob"], "groups": ["g1", "platform"], "secrets": {"bob": SECRET}})
    result = machine.module("transaction", state="rolled_back")
    assert warns(result, "stops asking these for a code: john, %platform.")
    assert warns(result, "allow_bypass", "handlers")
    assert not warns(result, "earlier secret")


def test_rolling_back_the_policys_new_spelling_of_a_user_weakens_nothing(machine: Machine) -> None:
    machine.add_user("kim", KIM_ID)
    machine.policy(second_factor=KIM)
    rename_user(machine, "kim", "kay")
    machine.policy(second_factor={"users": ["kay"], "secrets": {"kay": SECRET}})
    assert machine.module("transaction", state="rolled_back")["warnings"] == []
    assert passes_with(machine, "kay") == [SECRET]
