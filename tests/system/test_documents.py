"""Each page's examples run as they are written, and do what the page says."""

import re
import subprocess

import pytest

from tests.documents import PAGES, blocks, example_policy
from tests.lab.hosts import PASSWORD
from tests.lab.podman import PROJECT

from .reader import Reader
from .support import BACKUP, CONF, CONSOLE, POLICY, WORKER, is_alive

GUIDE = "docs/guide/{}.md".format
RESTART = "systemctl restart nginx"
TESTED_WITH_THEIR_FEATURE = ["listening", "other-logins", "second-factor"]


@pytest.fixture
def read(tmp_path):
    readers = []

    def page(name, *hosts):
        readers.append(Reader(name if name in PAGES else GUIDE(name), tmp_path, hosts))
        return readers[-1]

    yield page
    assert [block for reader in readers for block in reader.unread] == []


def test_every_page_with_an_example_has_a_test():
    stems = {page.rpartition("/")[2][:-3] for page in PAGES if blocks(page, "yaml", "sh")}
    missing = {stem for stem in stems if f"test_{stem.lower().replace('-', '_')}" not in globals()}
    assert sorted(missing) == TESTED_WITH_THEIR_FEATURE


def test_contributing(tmp_path):
    (fragment,) = blocks("CONTRIBUTING.md", "yaml", "sh")
    (tmp_path / "example.yml").write_text(fragment.text)
    lint = subprocess.run(["antsibull-changelog", "lint", tmp_path / "example.yml"], cwd=PROJECT, check=False)
    assert lint.returncode == 0


def test_readme(host, read):
    reader = read("README.md", host)
    reader.unread.pop(0)  # test_ecosystem installs it

    said = reader.rest()

    assert re.findall(r"(?:gained|lost) \w+ on", said) == ["gained web on"]
    assert (host.can("alice", RESTART), host.can("bob", RESTART), host.admits("outsider")) == (True, False, True)


def test_start(boot, read):
    web1, web2 = hosts = boot("bookworm", "web1"), boot("trixie", "web2")
    for host in hosts:
        host.by_hand("deploy ALL=(ALL) ALL", "10_deploy")
    reader = read("start", *hosts)
    reader.encrypted("sets the vault's password")
    reader.set_policy(POLICY)
    assert "Add -K" in reader.shipped("rollout", status=2)
    reader.set_policy({})

    for heading in ("1. Name the hosts", "2. Install Cockpit", "3. Write a policy"):
        reader.section(heading)
    assert PASSWORD not in (reader.folder / "inventory/group_vars/all.yml").read_text()
    (plan,) = blocks(GUIDE("start"), "text")
    assert plan.text in reader.section("4. Read the plan")
    assert not web1.can("alice", RESTART)
    said = reader.section("5. Roll it out")
    assert said.index("1 host: 1 changed") < said.index("2 hosts: 1 changed, 1 unchanged")
    assert [host.can(user, RESTART) for host in hosts for user in ("alice", "bob")] == [True, False, True, True]
    reader.section("6. Undo it")
    assert [host.can("alice", RESTART) for host in hosts] == [False, False]
    reader.rest()
    reader.run("ansible-playbook", "-i", "inventory", "site.yml")
    assert (web1.can("bob", RESTART), web2.can("bob", RESTART)) == (False, True)


@pytest.mark.matrix
def test_adopt(host, read):
    host.by_hand(f"%g1 ALL=(root) NOPASSWD: {CONSOLE}")
    host.by_hand("john ALL=(ALL) NOPASSWD: ALL", "old-employee.bak")
    reader = read("adopt", host)

    said = reader.section("Adopt a fleet")
    assert ("1 would change" in said, "would gain" in said, "would lose" in said) == (True, False, False)
    assert "70_by_hand" in (reader.folder / "adopted/group_vars/all.yml").read_text()
    reader.section("Clearing hand-written files")
    assert (host.can("bob", CONSOLE), host.exists("/etc/sudoers.d/old-employee.bak")) == (False, False)
    reader.rest()
    assert "LoginTitle = Example fleet" in host.read(CONF)
    assert host.can("bob", f"{BACKUP} --full")


def test_teams(host, read):
    reader = read("teams", host)
    reader.rest()
    reader.write("inventory/teams", f"[web]\n{host.name}\n[db]\n{host.name}\n")
    reader.shipped("rollout")
    assert (host.can("alice", RESTART), host.can("bob", BACKUP)) == (True, True)

    reader.write("inventory/teams", f"[web]\n{host.name}\n")
    reader.shipped("rollout")
    assert (host.can("alice", RESTART), host.can("bob", BACKUP)) == (True, False)


@pytest.mark.matrix
def test_delegate(host, read):
    host.output(f"ln -s {CONSOLE} /usr/bin/vacuumdb")
    host.write("/etc/systemd/system/worker@.service", WORKER)
    reader = read("delegate", host)

    reader.section("Delegate a task")
    assert [host.can(user, BACKUP) for user in ("alice", "bob", "john")] == [False, True, True]
    reader.section("A task with parameters")
    assert host.output("cockpit-task db.vacuum name=shop", user="bob").endswith("[--dbname] [shop] [--analyze]")
    assert host.succeeds("systemctl restart worker@2", user="bob")
    reader.section("Command roles")
    assert host.succeeds("cockpit-task console config show", user="john")
    assert not host.succeeds("cockpit-task console summary", user="john")


@pytest.mark.matrix
def test_root(host, read):
    reader = read("root", host)

    reader.section("Let people become root")
    with host.session("pat") as session:
        session.start("pkexec")
        assert session.root_id() == "0"
    reader.rest()
    assert "pam_reauthorize.so" in host.read("/etc/pam.d/sshd")


def test_temporary_access(host, read):
    host.policy(login={"allow_users": "pat"})
    reader = read("temporary-access", host)

    reader.section("Give access for a while")
    assert (host.admits("outsider"), host.can("outsider", BACKUP), host.admits("john")) == (True, True, False)
    reader.next()
    assert host.can_with(PASSWORD, "john", "true")
    with host.session("john") as session:
        reader.next()
        assert (is_alive(session), host.admits("john")) == (False, False)


def test_leavers(host, read):
    host.by_hand("john ALL=(ALL) NOPASSWD: ALL")
    reader = read("leavers", host)

    with host.session("john") as session:
        reader.section("Someone leaves")
        assert (is_alive(session), host.admits("john"), host.can("john", "true")) == (False, False, False)
    host.policy(locked_users=["outsider"])
    assert not host.admits("john")
    reader.section("Lifting a lock")
    assert (host.admits("john"), host.admits("outsider")) == (True, False)


@pytest.mark.matrix
def test_harden_login(host, read):
    reader = read("harden-login", host)

    reader.section("Who may log in")
    assert [user for user in ("root", "alice", "bob", "john", "pat") if host.admits(user)] == ["alice", "john", "pat"]
    reader.rest()  # test_listening tries the addresses
    assert host.exists("/etc/cockpit/systemd.override.json")


def test_pull_requests(host, read):
    reader = read("pull-requests", host)
    reader.set_policy({**POLICY, "superuser": {"groups": "platform"}})
    before = host.snapshot()

    assert "1 host: 0 errors" in reader.section("With no host")
    assert "1 would change\ngroup platform would gain root" in reader.section("The plan")
    reader.section("Expectations")
    assert host.snapshot() == before
    host.by_hand("outsider ALL=(ALL) ALL")
    assert "outsider should not" in reader.shipped("rollout", "--check", status=2)


@pytest.mark.matrix
def test_fleet(host, read):
    reader = read("fleet", host)
    reader.set_policy(POLICY)
    for heading in ("ansible-pull", "Receptor and AWX"):  # test_ecosystem has these
        reader.skip(heading)

    assert "1 host: 1 changed" in reader.rest()


@pytest.mark.matrix
def test_audit(host, read):
    reader = read("audit", host)

    reader.section("Audit")
    assert len(list(reader.folder.glob("cockpit-audit/*"))) == 4
    host.by_hand(f"%platform ALL=(ALL) ALL\nbob ALL=NOPASSWD: {BACKUP}")
    assert host.can("bob", BACKUP)
    reader.section("Gating a CI job")
    assert "pat gains root" in reader.section("What changed since last time")
    assert BACKUP in reader.section("Who ran what")
    host.by_hand("john ALL=(ALL) ALL", "80_new")
    reader.shipped("audit", status=2)
    assert "john" in (reader.folder / "cockpit-audit/findings.csv").read_text()


@pytest.mark.matrix
def test_remove(host, read):
    before, deploys = host.snapshot(), host.read("/etc/sudoers.d/10_deploy")
    reader = read("remove", host)
    reader.set_policy(example_policy())
    reader.shipped("rollout")
    reader.section("One key at a time")
    assert not host.can("alice", RESTART)

    host.by_hand(f"bob ALL=NOPASSWD: {CONSOLE}")
    adopted = host.module("playbook_step", step="adopt_read")["policy"]["sudoers"]
    grants = {"a": {"users": "bob", "superuser": True, "until": "2099-01-15"}}
    host.policy(**POLICY, sudoers=adopted, grants=grants, locked_users="outsider")
    host.module("grant", name="b", users=["pat"], login=True, applications=["web"], until="2099-01-16")
    host.module("user_lock", users=["john"])
    reader.set_policy({})
    assert "user bob would lose root" in reader.section("Everything")

    assert [host.admits(user) for user in ("john", "outsider", "root")] == [True, True, False]
    assert (host.can("bob", CONSOLE), host.read("/etc/sudoers.d/10_deploy")) == (False, deploys)
    differing = {line.split()[-1] for line in set(host.snapshot()) ^ set(before)}
    assert differing <= {CONF, "/etc/cockpit/disallowed-users"}
    assert host.output("ls -d /var/lib/cockpit-access*; systemctl list-timers --no-legend 'cockpit-access*'") == ""


def test_nethserver(host, read):
    script = "/usr/libexec/nethserver/api/nethserver-httpd/read"
    host.write(script, "#!/bin/sh\n", "0755")

    read("nethserver", host).rest()

    assert (host.can("bob", script), host.can("alice", script)) == (True, False)


def test_policy(host, read):
    read("docs/policy.md", host).rest()

    assert "SomeNewKey = a value" in host.read(CONF)
    assert host.can_with(PASSWORD, "pat", "/usr/bin/uptime")


@pytest.mark.matrix
def test_reference(host, read):
    """It holds the modules' own examples."""
    said = read("docs/reference.md", host).rest()

    assert said.count("failed=0") == len(blocks("docs/reference.md", "yaml"))
