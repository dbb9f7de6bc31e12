"""Hand-written rules, and whether each is a way to root."""

from .support import BACKUP, on

PREPARE = """
mkdir -p /etc/cron.d; groupadd docker; useradd -m postgres
useradd -m builder; echo 'builder ALL=NOPASSWD: ALL' >/etc/sudoers.d/20_builder
echo 'print(1)' >/opt/report.py; install -D /bin/true /usr/libexec/platform-python
ln -s /usr/bin/python3 /usr/local/bin/py; echo '#!/bin/sh' | install /dev/stdin /opt/run
for name in sudo.ws rpm-ostree bootc; do install /bin/true /usr/bin/$name; done
"""
# The rule, with USER for a new account; a shell command to prepare it; and the kind of its way to root.
CASES = [
    ("USER ALL=(builder) NOPASSWD: ALL", "", "other_user"),
    ("USER ALL=(ALL, !root) NOPASSWD: /bin/sh", "", "other_user"),
    ("USER ALL=NOPASSWD: /usr/bin/su - builder", "", "other_user"),
    ("USER ALL=(postgres) NOPASSWD: ALL", "", None),
    ("USER ALL=(builder) NOPASSWD: /usr/bin/id", "", None),
    ("USER ALL=NOPASSWD: /usr/bin/su - postgres", "", None),
    ("USER ALL=(:disk) NOPASSWD: /bin/sh", "", "group"),
    ("", "usermod -aG docker USER", "group"),
    ("", "usermod -aG disk USER", "group"),
    (f"USER ALL=NOPASSWD: SETENV: {BACKUP}", "", "command"),
    ("USER ALL=NOPASSWD: /usr/bin/cp /home/USER/job /etc/cron.d/job", "", "command"),
    ("USER ALL=NOPASSWD: /usr/bin/cp /home/postgres/job /etc/cron.d/job", "", None),
    ("USER ALL=NOPASSWD: /usr/bin/chown USER /home/USER/file", "", "command"),
    ("USER ALL=NOPASSWD: /usr/bin/dpkg -i /tmp/new.deb", "", "command"),
    ("USER ALL=NOPASSWD: /usr/bin/python3 /opt/report.py", "", None),
    ("USER ALL=NOPASSWD: /usr/bin/python3 /home/USER/report.py", "", "command"),
    ("USER ALL=NOPASSWD: /usr/local/bin/py /home/USER/report.py", "", "command"),
    ("USER ALL=NOPASSWD: /usr/bin/python3 report.py", "", "command"),
    ("USER ALL=NOPASSWD: /opt/USER", "install -g USER -m 775 /bin/true /opt/USER", "command"),
    ("USER ALL=NOPASSWD: /opt/USER", "install -g bob -m 775 /bin/true /opt/USER", None),
    ("USER ALL=NOPASSWD: /usr/bin/more /etc/hostname", "", "command"),
    *((f"USER ALL=NOPASSWD: {path}", "", "command") for path in ("/usr/bin/sudo.ws", "/usr/libexec/platform-python")),
    *((f"USER ALL=NOPASSWD: /usr/bin/{name}", "", "command") for name in ("rpm-ostree", "bootc")),
    ("USER ALL=NOPASSWD: /usr/bin/", "", "command"),
    ("USER ALL=NOPASSWD: /opt/USER", "echo '#!/home/USER/python' | install /dev/stdin /opt/USER", "command"),
    ("USER ALL=NOPASSWD: /usr/sbin/usermod -aG sudo USER", "", "command"),
    ("USER ALL=NOPASSWD: /usr/bin/dd of\\=/etc/sudoers.d/x", "", "command"),
    ("USER ALL=NOPASSWD: /usr/bin/timeout 60 /usr/bin/make", "", "command"),
    (f"USER ALL=NOPASSWD: /usr/bin/flock -n /run/lock/a {BACKUP} view /home/USER", "", None),
    ("USER ALL=NOPASSWD: /usr/bin/nice -n 5 /bin/sh", "", "command"),
    ("", "sed -i '1i auth sufficient pam_wheel.so trust group=USER' /etc/pam.d/su", "group"),
    ("", "chown USER /etc/cron.d", "file"),
    *(
        ("USER ALL=NOPASSWD: /usr/bin/systemctl start USER", f"printf '{unit}' >/etc/systemd/system/USER.service", kind)
        for unit, kind in (
            ("[Service]\\nWorkingDirectory=/home/USER\\nExecStart=/usr/bin/python3 app.py", "command"),
            ("[Service]\\nExecStart=/bin/bash -e /home/USER/run", "command"),
            ("[Service]\\nUser=postgres\\nExecStart=/home/USER/run", None),
        )
    ),
]
CLASSIC = [
    (f"Defaults:USER setenv\nUSER ALL=NOPASSWD: {BACKUP}", "", "command"),
    (f"Defaults:USER env_keep+=BASH_ENV\nUSER ALL=NOPASSWD: {BACKUP}", "", "command"),
    ("USER ALL=NOPASSWD: sudoedit /etc/motd", "", None),
    ("USER ALL=NOPASSWD: sudoedit /etc/sudoers.d/more", "", "command"),
    ("USER ALL=NOPASSWD: NOEXEC: /usr/bin/more /etc/hostname", "", None),
    ("USER ALL=NOPASSWD: NOEXEC: /usr/bin/more", "", "command"),
    ('USER ALL=NOPASSWD: sudoedit /opt/run, /opt/run ""', "", "command"),
    ("Defaults!/usr/bin/date env_keep+=LD_PRELOAD\nUSER ALL=NOPASSWD: /usr/bin/date", "", "command"),
    ("Defaults:USER targetpw\nUSER ALL=(ALL:ALL) ALL", "usermod -p x0 USER", "group"),
    ("Defaults:USER targetpw\nUSER ALL=(ALL) ALL", "usermod -p x0 USER", None),
    ("Defaults:USER exempt_group=USER\nUSER ALL=ALL", "", "sudo_all"),
    ("USER ALL=ALL", "", None),
    ("USER ALL=ALL", "passwd -d USER", "sudo_all"),
]


@on("bullseye", "trixie", "sudo-rs")
def test_each_case(host):
    cases = {f"case{number}": case for number, case in enumerate(CASES + CLASSIC * (host.flavour != "sudo-rs"))}
    if host.flavour == "sudo-rs":
        host.output("chmod u-s /usr/bin/sudo")  # or classic sudo would answer for it
    steps = (f"useradd -m {name}; {case[1].replace('USER', name)}" for name, case in cases.items())
    host.output("\n".join([PREPARE, *steps]))
    host.by_hand("\n".join(case[0].replace("USER", name) for name, case in cases.items()))

    users = host.module("access_info", users=list(cases))["users"]

    kinds = {
        name: [path["kind"] for path in user["root_paths"] if not path["blocked_by"]] for name, user in users.items()
    }
    assert [(case, kinds[name]) for name, case in cases.items() if (kinds[name] or [None])[0] != case[2]] == []
    for name, case in cases.items():
        assert not case[0].endswith(" ALL=ALL") or host.can_with("", name, "id") == bool(case[2]), case
    assert host.output("sudo -n -u builder sudo -n id -u", user="case0") == "0"
    assert {path["via"] for user in users.values() for path in user["root_paths"]} >= {
        "/etc/sudoers.d/70_by_hand",
        "group docker",
    }


@on("sudo-rs")
def test_classic_sudo_beside_sudo_rs_is_asked_too(host):
    host.by_hand("bob ALL=NOTAFTER=20990101000000Z NOPASSWD: ALL")
    assert (host.can("bob", "id"), host.succeeds("/usr/bin/sudo -n id", user="bob")) == (False, True)
    report = host.module("access_info")
    assert "through /usr/bin/sudo" in report["users"]["bob"]["root_paths"][0]["detail"]
    assert "second_sudo" in str(report["findings"])

    host.output("echo 'long ids:x:1234567890:bob' >>/etc/group")
    assert "'long ids' needs its id, 1234567890" in host.refusal(superuser={"groups": "long ids"})
