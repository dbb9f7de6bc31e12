"""Hand-written drop-ins go only when asked, under the guard, and come back whole."""

from .support import BACKUP, POLICY, effects_of, first_on

DROPINS = "/etc/sudoers.d"
SKIPPED = ("old.bak", "old~", "open_to_all")


def lived_in(host):
    host.by_hand("Cmnd_Alias MINE = /usr/bin/id", "20_aliases")
    host.by_hand("john ALL=NOPASSWD: MINE", "two words")
    host.by_hand("pat ALL=(ALL) NOPASSWD: ALL", "old-employee")
    for name in SKIPPED:
        host.by_hand("outsider ALL=(ALL) NOPASSWD: ALL", name)
    host.output(f"chmod 0666 {DROPINS}/open_to_all")


@first_on("trixie", "bullseye", "sudo-rs")
def test_named_files_go_and_a_rollback_brings_none_to_life(host):
    lived_in(host)
    before = host.snapshot()

    result = host.converge(sudoers={name: {"state": "absent"} for name in ("old-employee", "never-there", *SKIPPED)})

    assert (effects_of(result, "root"), host.can("pat", "id"), len(result["files"])) == ({"pat loses root"}, False, 4)
    host.module("transaction", state="rolled_back")
    assert host.snapshot() == before
    assert (host.can("pat", "id"), host.can("outsider", "id")) == (True, False)
    assert host.module("sudoers_dropin", name="old.bak", state="absent")["files"] == [f"{DROPINS}/old.bak"]


@first_on("bookworm", "bullseye", "sudo-rs")
def test_exclusive_leaves_what_is_named_kept_shipped_or_a_modules(host):
    host.policy(**POLICY)
    host.module("sudoers_dropin", name="60_module", rules={"users": "john", "commands": BACKUP, "nopasswd": True})
    lived_in(host)
    host.output(f"cd {DROPINS}; cp -p 55_nsapi_perms 55_nsapi_perms_bak; ln -s old-employee linked")
    before = host.snapshot()
    assert "would lose root through the change to /etc/sudoers.d/10_deploy. " in host.refusal(sudoers_exclusive=True)
    assert "MINE, which no file defines" in host.refusal(sudoers_exclusive=True, sudoers_keep="10_*, two words")

    named = {"old-employee": {"content": "pat ALL=NOPASSWD: /usr/bin/id"}}
    result = host.converge(sudoers=named, sudoers_exclusive=True, sudoers_keep=["10_dep*"])

    assert host.output(f"LC_ALL=C ls {DROPINS}").split() == [
        *("10_deploy", "50_nsapi_backup", "50_nsapi_web", "55_nsapi_perms", "60_module", "README", "old-employee")
    ]
    assert {"pat loses root", "john loses /usr/bin/id *"} <= effects_of(result)
    assert [host.can("john", BACKUP), host.can("john", "id"), host.can("bob", BACKUP)] == [True, False, True]
    host.module("transaction", state="rolled_back")
    assert host.snapshot() == before


def test_what_cannot_be_removed_is_refused_by_name(host):
    host.policy(**POLICY)
    host.by_hand("john ALL=/usr/bin/id", "extra.rules")
    host.output(f"echo '@include {DROPINS}/extra.rules' >>/etc/sudoers")

    def removing(name):
        return host.refusal(sudoers={name: {"state": "absent"}})

    assert "belongs to the package sudo" in removing("README")
    assert "is written by delegations" in removing("55_nsapi_perms")
    assert "/etc/sudoers includes /etc/sudoers.d/extra.rules" in removing("extra.rules")
    assert "cannot name a drop-in" in removing("../sudoers")
    assert "is absent, but has" in host.refusal(sudoers={"a": {"state": "absent", "content": "# b"}})
    assert "a name that sudo skips" in host.refusal(sudoers={"extra.rules": {"content": "# b"}})
