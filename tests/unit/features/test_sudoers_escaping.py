"""Text from a policy reaches sudo as text, and never as syntax that allows more."""

import pytest

from tests.unit.simulated.flavours import on

from .support import CONSOLE, DROPINS, sudo_allows

FILE = f"{DROPINS}/60_own"


def allowing(command, users=("john",)):
    return {"60_own": {"rules": [{"users": list(users), "commands": [command]}]}}


@pytest.mark.parametrize(
    ("machine", "written"), [("bullseye", r"\\^a.+$"), ("trixie", r"\^a.+$")], indirect=["machine"]
)
def test_an_argument_never_becomes_a_regular_expression(machine, written):
    machine.policy(sudoers=allowing(f"{CONSOLE} '^a.+$'"))
    assert machine.lines(FILE) == [f"john ALL=(root) PASSWD: {CONSOLE} {written}"]


def test_a_backslash_cannot_escape_the_character_after_it(machine):
    machine.policy(sudoers=allowing(f"{CONSOLE} 'a\\,b'"))
    assert machine.lines(FILE) == [f"john ALL=(root) PASSWD: {CONSOLE} a" + "\\" * 4 + "\\,b"]


def test_a_word_that_sudo_reads_as_no_arguments_is_refused(machine):
    assert "empty" in machine.refusal(sudoers=allowing(f"{CONSOLE} '\"\"'"))


def test_a_rule_serves_each_of_its_users(machine):
    machine.policy(sudoers=allowing(CONSOLE, users=["john", "bob"]))
    assert [user for user in ("john", "bob", "pat") if sudo_allows(machine, user, CONSOLE)] == ["john", "bob"]


@on("sudo-rs")
def test_a_word_with_a_space_is_refused_where_sudo_would_split_it(machine):
    assert "space" in machine.refusal(sudoers=allowing(f"{CONSOLE} 'a b'"))


def test_a_name_from_the_directory_that_would_end_its_quotes_is_written_as_its_id(machine):
    look_up = machine.accounts.user
    machine.accounts.user = lambda key: look_up('da"na' if key == "dana" else key)
    machine.directory.add_user('da"na', 50001)
    machine.policy(sudoers=allowing(CONSOLE, users=["dana"]))
    assert machine.lines(FILE) == [f'#50001 ALL=(root) PASSWD: {CONSOLE} ""']


def test_a_quoted_setting_keeps_its_value(machine):
    machine.policy(sudoers={"60_own": {"defaults": ['secure_path="/usr/bin:/bin"']}})
    assert machine.lines(FILE) == ['Defaults secure_path="/usr/bin:/bin"']
    assert "quote" in machine.refusal(sudoers={"60_own": {"defaults": ['secure_path="/usr/bin']}})
