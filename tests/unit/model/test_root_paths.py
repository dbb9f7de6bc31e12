"""Hand-written rules, and whether access_info takes each for a way to root."""

import struct

import pytest

from tests.unit.simulated.flavours import on

from .support import (
    BACKUP,
    BY_HAND,
    audit,
    expire_account,
    install,
    lock_password,
    not_judged,
    report_on,
    set_account_field,
    set_members,
    usable_root_kinds,
)

PROGRAMS = "apt-get chown cp crontab date dd dpkg flock git make more nice su tar tee timeout sudo.ws rpm-ostree"
# By rule, the kind of its way to root. USER stands for an account of its own.
ON_EVERY_SUDO = {
    "(ALL) ALL": "sudo_all",
    "ALL, !ALL": None,
    "/usr/bin/id": None,
    "/bin/bash": "command",
    "/bin/bash, !/usr/bin/bash": None,
    "/usr/bin/cockpit-bridge --privileged": "cockpit_bridge",
    "(builder) ALL": "other_user",
    "(%builder) ALL": "other_user",
    "(ALL, !root) /bin/sh": "other_user",
    "(postgres) ALL": None,
    "(builder) /usr/bin/id": None,
    "(relay) ALL": "other_user",
    "(toor) /bin/sh": "other_user",
    "/usr/bin/su - builder": "other_user",
    "/usr/bin/su - postgres": None,
    "/usr/bin/su - root": "command",
    "/usr/sbin/runuser -u builder -- /bin/sh": "other_user",
    "/usr/bin/passwd builder": "other_user",
    "/usr/bin/passwd careful": "other_user",
    "/usr/bin/passwd postgres": None,
    "(careful) ALL": None,
    "(:disk) /bin/sh": "group",
    "(:disk) /usr/bin/id": None,
    "(:disk) /bin/sh, !/bin/sh": None,
    "(:ALL, !disk, !docker) /bin/sh": None,
    "(:g1) /bin/sh": None,
    f"SETENV: {BACKUP}": "command",
    "/usr/bin/cp /home/USER/job /etc/cron.d/job": "command",
    "/usr/bin/cp /home/postgres/job /etc/cron.d/job": None,
    "/usr/bin/cp /home/USER/job /srv/job": None,
    "/usr/bin/cp /etc/cron.d/job /home/USER/job": None,
    "/usr/bin/cp /home/USER/a /home/USER/b": "command",
    "/usr/bin/cp job /srv/a /etc/cron.d/job": "command",
    "/usr/bin/chown USER /home/USER/file": "command",
    "/usr/bin/chown USER /srv/file": None,
    "/usr/bin/dpkg -i /tmp/new.deb": "command",
    "/usr/bin/dpkg -i /srv/new.deb": None,
    "/usr/bin/dpkg -i ./new.deb": "command",
    "/usr/bin/git pull": "command",
    "/usr/bin/git -C /srv/site pull": None,
    "/usr/bin/timeout 60 /usr/bin/make": "command",
    "/usr/bin/python3 /opt/report.py": None,
    "/usr/bin/python3 /home/USER/report.py": "command",
    "/usr/local/bin/py /home/USER/report.py": "command",
    "/usr/bin/python3 report.py": "command",
    "/usr/bin/more /etc/hostname": "command",
    "/usr/bin/sudo.ws": "command",
    "/usr/bin/rpm-ostree": "command",
    "/usr/bin/": "command",
    "/usr/local/sbin/": None,
    "/usr/bin/ba*": "command",
    "/usr/local/sbin/backup-*": None,
    "/home/USER/*": "command",
    "/usr/bin/dd of\\=/etc/sudoers.d/x": "command",
    f"/usr/bin/flock -n /run/lock/a {BACKUP} view /home/USER": None,
    "/usr/bin/nice -n 5 /bin/sh": "command",
    "/usr/bin/nice -n 5 /home/USER/job": "command",
    "/usr/bin/systemctl enable /home/USER/job.service": "command",
    "/usr/bin/systemctl restart nginx": None,
}
ON_CLASSIC_SUDO = {
    "sudoedit /etc/motd": None,
    "sudoedit /etc/sudoers.d/more": "command",
    'sudoedit /opt/run, /opt/run ""': "command",
    'sudoedit /etc/motd, /opt/run ""': None,
    "NOEXEC: /usr/bin/more /etc/hostname": None,
    "NOEXEC: /usr/bin/more": "command",
    "NOTAFTER=20291231000000Z ALL": None,
    "NOTAFTER=20300102000000Z ALL": "sudo_all",
    "NOTBEFORE=20300102000000Z ALL": None,
    "NOTBEFORE=20291231000000Z ALL": "sudo_all",
}
WITH_REGULAR_EXPRESSIONS = {
    "/usr/bin/systemctl ^(start|stop) nginx$": None,
    "/usr/bin/systemctl ^(start|edit) nginx$": "command",
    "/usr/bin/systemctl ^start .*$": "command",
    "^/usr/bin/(id|bash)$": "command",
    "^/usr/bin/(id|true)$": None,
}


@pytest.fixture
def host(machine):
    install(machine, *(f"/usr/bin/{name}" for name in PROGRAMS.split()), "/usr/sbin/service")
    machine.write("/opt/report.py", "print(1)\n")
    machine.write("/opt/run", "#!/bin/sh\n", 0o755)
    machine.write("/etc/cron.d/job", "")
    machine.symlink("/usr/local/bin/py", "/usr/bin/python3")
    for uid, name in enumerate(("builder", "postgres", "relay", "careful"), start=1100):
        machine.add_user(name, uid)
    set_members(machine, "builder", "builder")
    machine.append("/etc/passwd", "toor:x:0:0::/root:/bin/bash\n")
    machine.add_group("disk", 6)
    machine.add_group("docker", 990)
    machine.by_hand("builder ALL=NOPASSWD: ALL\nrelay ALL=(builder) NOPASSWD: ALL\ncareful ALL=ALL", "20_others")
    if machine.flavour.sudo_rs:
        machine.chmod("/usr/bin/sudo", 0o755)  # or classic sudo would answer too
    return machine


def first_kinds(machine, rules):
    """Give each rule to a new account, and return by rule the kind of that account's first usable way to root."""
    names = {rule: f"case{number}" for number, rule in enumerate(rules)}
    for uid, name in enumerate(names.values(), start=2000):
        machine.add_user(name, uid)
    machine.by_hand("\n".join(f"{name} ALL={rule.replace('USER', name)}" for rule, name in names.items()))
    report = audit(machine, users=list(names.values()))
    assert "sudoers_syntax" not in [finding["kind"] for finding in report["findings"]]
    kinds = {}
    for rule, name in names.items():
        usable = [path["kind"] for path in report["users"][name]["root_paths"] if not path["blocked_by"]]
        kinds[rule] = usable[0] if usable else None
    return kinds


@on("bullseye", "trixie", "sudo-rs")
def test_rules_that_every_sudo_reads(host):
    assert first_kinds(host, ON_EVERY_SUDO) == ON_EVERY_SUDO


@on("bullseye", "trixie")
def test_rules_that_only_classic_sudo_reads(host):
    assert first_kinds(host, ON_CLASSIC_SUDO) == ON_CLASSIC_SUDO


def test_regular_expressions_are_judged_by_what_they_match(host):
    assert first_kinds(host, WITH_REGULAR_EXPRESSIONS) == WITH_REGULAR_EXPRESSIONS


@pytest.mark.parametrize(("machine", "kind"), [("bookworm", None), ("trixie", "sudo_all")], indirect=["machine"])
def test_sudo_1_9_16_ignores_the_start_of_a_rule_that_also_has_an_end(host, kind):
    rule = "NOTBEFORE=20400101000000Z NOTAFTER=20500101000000Z ALL"
    assert first_kinds(host, [rule]) == {rule: kind}


@pytest.mark.parametrize(
    ("defaults", "has_root"),
    [
        ("Defaults:john setenv", True),
        ("Defaults:bob setenv", False),
        ("Defaults:john env_keep+=BASH_ENV", True),
        ('Defaults env_keep="LANG LD_*"', True),
        ("Defaults:john env_keep+=LANG", False),
        ("Defaults:john env_keep-=BASH_ENV", False),
        (f"Defaults!{BACKUP} env_keep+=LD_PRELOAD", True),
        ("Defaults!/usr/bin/id env_keep+=LD_PRELOAD", False),
        ("Defaults>root env_keep+=PYTHONPATH", True),
        ("Defaults>bob env_keep+=PYTHONPATH", False),
        ("Defaults@web1 setenv", True),
        ("Defaults@db1 setenv", False),
    ],
)
def test_an_environment_that_loads_code_is_root(machine, defaults, has_root):
    machine.by_hand(f"{defaults}\njohn ALL=NOPASSWD: {BACKUP}")
    assert usable_root_kinds(report_on(machine, "john")) == ({"command"} if has_root else set())


def test_a_program_gives_root_to_exactly_those_who_can_replace_it(machine):
    machine.write("/opt/owned", "#!/bin/sh\n", 0o755, uid=1003)
    machine.write("/opt/of_group", "#!/bin/sh\n", 0o775, gid=3002)
    machine.write("/opt/group_reads", "#!/bin/sh\n", 0o755, gid=3002)
    machine.write("/opt/of_all", "#!/bin/sh\n", 0o757)
    machine.write("/opt/interpreted", "#!/home/pat/python\n", 0o755)
    machine.write("/home/alice/bin/of_root", "#!/bin/sh\n", 0o755)
    machine.symlink("/opt/link", "../home/alice/bin/of_root")
    machine.write("/tmp/pinned", "#!/bin/sh\n", 0o755)
    everyone = ["alice", "bob", "john", "pat"]
    expected = {
        "/opt/owned": ["john"],
        "/opt/of_group": ["bob"],
        "/opt/group_reads": [],
        "/opt/of_all": everyone,
        "/opt/interpreted": ["pat"],
        "/home/alice/bin/of_root": ["alice"],
        "/opt/link": ["alice"],
        "/tmp/pinned": [],
        "/tmp/missing": everyone,
    }
    machine.by_hand(f"ALL, !deploy ALL=NOPASSWD: {', '.join(expected)}")

    users = audit(machine, users=everyone)["users"]

    def gives_root(program, name):
        return any(path["detail"].startswith(program) for path in users[name]["root_paths"])

    assert {program: [name for name in everyone if gives_root(program, name)] for program in expected} == expected


def test_an_access_control_list_counts(machine):
    owner, user, owning_group, group, mask, others = 1, 2, 4, 8, 16, 32
    entries = [(owner, 7, 0), (user, 7, 1003), (user, 5, 1005), (owning_group, 5, 0), (group, 7, 3002)]
    entries += [(mask, 7, 0), (others, 5, 0)]
    machine.write("/opt/job", "#!/bin/sh\n", 0o775, gid=3003)
    encoded = struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *entry) for entry in entries)
    machine.fs.node("/opt/job").attributes["system.posix_acl_access"] = encoded
    machine.by_hand("ALL, !deploy ALL=NOPASSWD: /opt/job")

    users = audit(machine, users=["alice", "bob", "john", "outsider", "pat"])["users"]

    assert [name for name, user in users.items() if user["root_paths"]] == ["bob", "john"]


@pytest.mark.parametrize(
    ("unit", "has_root"),
    [
        ("ExecStart=/home/john/run", True),
        ("ExecStart=/home/bob/run", False),
        ("User=bob\nExecStart=/home/john/run", False),
        ("User=root\nExecStart=/home/john/run", True),
        ("DynamicUser=yes\nExecStart=/home/john/run", False),
        ("ExecStart=/usr/bin/true\nExecStopPost=/home/john/run", True),
        ("ExecStart=/bin/bash -e /home/john/run", True),
        ("ExecStart=/bin/sh -c true && /home/john/run", True),
        ("ExecStart=/usr/bin/id /home/john/run", False),
        ("WorkingDirectory=/home/john\nExecStart=/usr/bin/python3 app.py", True),
        ("WorkingDirectory=/opt\nExecStart=/usr/bin/python3 app.py", False),
        ("EnvironmentFile=/home/john/env\nExecStart=/usr/bin/true", True),
        ("User=bob\nEnvironmentFile=/home/john/env\nExecStart=/usr/bin/true", False),
        ("Wants=other.service\nExecStart=/usr/bin/true", True),
    ],
)
def test_starting_a_unit_is_root_if_root_then_runs_their_code(machine, unit, has_root):
    machine.write("/home/john/run", "#!/bin/sh\n", 0o755)
    machine.write("/etc/systemd/system/job.service", f"[Service]\n{unit}\n")
    machine.write("/etc/systemd/system/other.service", "[Service]\nExecStart=/home/john/run\n")
    machine.by_hand("john ALL=NOPASSWD: /usr/bin/systemctl start job")
    assert usable_root_kinds(report_on(machine, "john")) == ({"command"} if has_root else set())


def test_a_unit_file_of_their_own_is_root_only_if_they_can_start_it(host):
    host.write("/etc/systemd/system/job.service", "[Service]\nUser=bob\nExecStart=/usr/bin/true\n", 0o666)
    expected = {
        "/usr/bin/systemctl restart job": "command",
        "/usr/sbin/service job start": "command",
        "/usr/bin/systemctl is-active job": None,
    }
    assert first_kinds(host, expected) == expected


def test_groups_and_files_that_give_root_without_sudo(machine):
    machine.add_group("docker", 990, ["alice"])
    machine.write("/etc/cron.d/job", "")
    machine.chown("/etc/cron.d", 1003)
    su = "auth sufficient pam_wheel.so trust group=g1\nauth sufficient pam_wheel.so trust deny group=platform\n"
    machine.write("/etc/pam.d/su", su + "auth required pam_wheel.so group=outsider\n")

    users = audit(machine, users=["alice", "bob", "john", "pat", "outsider", "root"])["users"]

    assert {name: [(path["kind"], path["via"]) for path in user["root_paths"]] for name, user in users.items()} == {
        "alice": [("group", "group docker")],
        "bob": [("group", "/etc/pam.d/su")],
        "john": [("file", "/etc/cron.d")],
        "pat": [],
        "outsider": [],
        "root": [("uid_0", "/etc/passwd")],
    }


@pytest.mark.parametrize(
    ("rules", "change", "obstacle"),
    [
        ("john ALL=ALL", lock_password, "locked"),
        ("john ALL=NOPASSWD: ALL", lock_password, ""),
        ("Defaults:john !authenticate\njohn ALL=ALL", lock_password, ""),
        ("Defaults:john !authenticate\njohn ALL=PASSWD: ALL", lock_password, "locked"),
        ("Defaults>root !authenticate\njohn ALL=ALL", lock_password, ""),
        ("Defaults exempt_group=john\njohn ALL=ALL", lock_password, ""),
        ("Defaults exempt_group=g1\njohn ALL=ALL", lock_password, "locked"),
        ("john ALL=NOPASSWD: ALL", expire_account, "expired"),
        ("Defaults !pam_acct_mgmt\njohn ALL=NOPASSWD: ALL", expire_account, ""),
        ("Defaults rootpw\njohn ALL=ALL", None, "rootpw"),
        ("Defaults:john targetpw\njohn ALL=ALL", None, "targetpw"),
        ("Defaults:bob targetpw\njohn ALL=ALL", None, ""),
        ("Defaults rootpw\njohn ALL=NOPASSWD: ALL", None, ""),
        ("Defaults rootpw\njohn ALL=NOPASSWD: ALL", lambda machine, _name: expire_account(machine, "root"), "expired"),
        ("Defaults:john pam_service=closed\njohn ALL=NOPASSWD: ALL", None, "pam_deny.so"),
    ],
)
def test_a_rule_that_cannot_be_used_today_says_why(machine, rules, change, obstacle):
    machine.write("/etc/pam.d/closed", "account required pam_deny.so\n")
    machine.by_hand(rules)
    if change:
        change(machine, "john")

    path = next(path for path in report_on(machine, "john")["root_paths"] if path["kind"] == "sudo_all")

    assert (path["via"], bool(path["blocked_by"])) == (BY_HAND, bool(obstacle))
    assert obstacle in path["blocked_by"]


def test_an_empty_password_is_enough_where_pam_has_nullok(machine):
    machine.by_hand("john ALL=ALL")
    set_account_field(machine, "/etc/shadow", "john", 1, "")
    assert "sudo_all" in usable_root_kinds(report_on(machine, "john"))


def test_under_targetpw_changing_only_the_group_takes_their_own_password(host):
    host.by_hand("Defaults:john,bob targetpw\njohn ALL=(ALL:ALL) ALL\nbob ALL=(ALL) ALL")
    users = audit(host, users=["john", "bob"])["users"]
    assert (usable_root_kinds(users["john"]), usable_root_kinds(users["bob"])) == ({"group"}, set())


def test_a_chain_stops_at_a_password_that_they_do_not_know(host):
    host.by_hand("john ALL=(careful) ALL\nalice ALL=(bob) ALL\nbob ALL=(builder) ALL")

    users = audit(host, users=["john", "alice", "bob"])["users"]

    [path] = users["john"]["root_paths"]
    assert (path["kind"], path["via"], "careful" in path["blocked_by"]) == ("other_user", BY_HAND, True)
    assert (usable_root_kinds(users["alice"]), usable_root_kinds(users["bob"])) == (set(), {"other_user"})


@on("sudo-rs")
def test_classic_sudo_beside_sudo_rs_is_asked_while_it_is_setuid(machine):
    machine.by_hand("bob ALL=NOTAFTER=20990101000000Z NOPASSWD: ALL")
    assert "/usr/bin/sudo" in report_on(machine, "bob")["root_paths"][0]["detail"]
    machine.chmod("/usr/bin/sudo", 0o755)
    assert report_on(machine, "bob")["root_paths"] == []


@pytest.mark.parametrize(
    ("rules", "word"),
    [
        (f"john ALL={BACKUP}", BACKUP),
        (f'Defaults:john !secure_path\njohn ALL={BACKUP} ""', "secure_path"),
        (f'Defaults:john runas_default=bob\njohn ALL={BACKUP} ""', "runas_default"),
        ("+operators ALL=ALL", "+operators"),
    ],
)
def test_what_may_be_root_is_listed_as_not_judged(machine, rules, word):
    machine.by_hand(rules)
    assert word in not_judged(machine, users=["john"])


def test_a_fixed_command_leaves_no_doubt(machine):
    machine.by_hand(f'john ALL={BACKUP} ""')
    assert not_judged(machine) == ""
