"""The lockout guard's verdicts from the sudoers files alone, where sudo gives no listing."""

import pytest

from tests.unit.simulated.mishaps import order_of_writing

FREE = "deploy ALL=(ALL) NOPASSWD: ALL"


@pytest.fixture(autouse=True)
def sudo_gives_no_listing(machine):
    unshare = machine.programs["unshare"]

    def unshare_without_listing(machine, call):
        if "-ll" in call.argv:
            return 1, "", "simulated failure\n"
        return unshare(machine, call)

    machine.programs["unshare"] = unshare_without_listing
    machine.remove("/etc/sudoers.d/10_deploy")
    machine.add_group("ops", 3000, ["deploy"])


def contents(**texts):
    return {name: {"content": text} for name, text in texts.items()}


@pytest.mark.parametrize(
    ("today", "added", "loss"),
    [
        (FREE, "deploy ALL=(ALL) !ALL", "lose root"),
        (FREE, "%OPS ALL=(ALL) ALL", "newly need a password"),
        (FREE, "Defaults:%ops requiretty", "newly need a terminal"),
        (FREE, "Defaults!/bin/sh noexec", "lose root"),
        ("deploy ALL=(ALL) ALL", "Defaults rootpw", "need root's password"),
        ("Defaults targetpw\ndeploy ALL=(ALL) ALL", "Defaults:deploy !targetpw", "need its own password"),
        ("deploy ALL=NOPASSWD: /bin/su -", "deploy ALL=!/bin/su", "lose a rule"),
        (FREE + "\n+netgroup ALL=!ALL", "# harmless", "unknown whether"),
    ],
)
def test_a_loss_needs_allow_lockout(machine, today, added, loss):
    machine.by_hand(today, "a")
    message = machine.refusal(sudoers=contents(b=added))
    assert loss in message
    assert "allow_lockout" in message
    assert machine.policy(sudoers=contents(b=added), allow_lockout=True)["files"] == ["/etc/sudoers.d/b"]


@pytest.mark.parametrize(
    "added",
    [
        "john ALL=(ALL) !ALL",
        "deploy elsewhere=(ALL) !ALL",
        "deploy ALL=(john) !ALL",
        "Defaults:ALL, !deploy requiretty",
    ],
)
def test_what_concerns_others_passes(machine, added):
    machine.by_hand(FREE, "a")
    assert machine.policy(sudoers=contents(b=added))["files"] == ["/etc/sudoers.d/b"]


def test_a_rule_arrives_in_its_new_file_before_it_leaves_the_old(machine):
    machine.by_hand(FREE, "a")
    assert order_of_writing(machine, sudoers=contents(a="#", other="john ALL=/bin/id", b=FREE)) == ["b", "other", "a"]


def test_an_alias_cannot_be_renamed_across_two_files(machine):
    machine.by_hand("User_Alias OLD = deploy", "a")
    machine.by_hand("OLD ALL=(ALL) NOPASSWD: ALL", "b")
    message = machine.refusal(sudoers=contents(a="User_Alias NEW = deploy", b="NEW ALL=(ALL) NOPASSWD: ALL"))
    assert "order" in message
