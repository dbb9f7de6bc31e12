"""An application that amounts to root is refused, unless its policy says allow_root_equivalent."""

import pytest

from .support import BACKUP, CONSOLE, effects_of, install

OPTION = "allow_root_equivalent"
AMOUNTS_TO_ROOT = [
    *("/bin/bash", "/opt/own/zsh -c true", "/usr/bin/python3.11", "/usr/bin/perl -e 1", "/usr/bin/awk 1"),
    *("/usr/bin/vim.basic /etc/motd", "/usr/bin/less /var/log/syslog", "/usr/bin/su", "/usr/bin/su - root"),
    *("/usr/bin/sudo-rs id", "/usr/bin/cockpit-bridge", "/usr/bin/find *", "/usr/bin/cat *", "/usr/bin/apt-get *"),
    *("/usr/sbin/usermod *", "/usr/bin/systemctl *", "/usr/bin/passwd", "/usr/bin/passwd root", "/usr/sbin/chpasswd"),
    *("/usr/sbin/usermod -aG g1,sudo bob", "/usr/bin/gpasswd -a bob docker", "/usr/bin/chown bob /etc/shadow"),
    *("/usr/bin/crontab -e", "/usr/bin/at now", "/usr/bin/systemd-run --shell", "/usr/bin/machinectl shell"),
    *("/usr/bin/tee -a /etc/sudoers", "/usr/bin/dd of=/etc/passwd", "/usr/bin/cp /dev/stdin /root/.profile"),
    *("/usr/bin/env sh", "/usr/bin/timeout 5 /bin/bash", "/usr/bin/nice -n 5 /usr/bin/env /usr/bin/vi"),
    *("/usr/bin/systemctl edit nginx", "/usr/bin/systemctl start debug-shell", "/usr/bin/systemctl isolate rescue"),
    *("/usr/bin/systemctl status nginx", "/usr/bin/systemctl", "/usr/bin/journalctl -u nginx"),
    *("/bin/sh job.sh", "/bin/sh /dev/stdin", "/bin/sh /opt/../tmp/job", "/bin/sh -i /opt/job", "/bin/sh /usr/bin/vi"),
    *("/bin/sh /home/bob/job", "/home/bob/job", "/tmp/job", "/usr/bin/nohup /home/bob/job", "/opt/innocent"),
]
HARMLESS = [
    *(BACKUP, f"{BACKUP} *", "/opt/own/install *", "/usr/bin/id *", "/usr/bin/cat /etc/motd", "/usr/bin/su - bob"),
    *("/usr/bin/passwd bob", "/usr/sbin/usermod -aG g1 bob", "/usr/bin/chown root /etc/shadow", "/usr/bin/crontab -l"),
    *("/usr/bin/chown bob /srv/site", "/usr/bin/tee /srv/site/index", "/usr/bin/dd if=/opt/a of=/etc/passwd"),
    *("/usr/bin/apt-get update", f"/usr/bin/timeout 5 {BACKUP}", f"/usr/bin/flock /tmp/lock {BACKUP} view"),
    *("/usr/bin/systemctl restart nginx", "/usr/bin/systemctl --no-pager status nginx", "/usr/sbin/reboot"),
    *("/usr/bin/journalctl --no-pager -u nginx", "/bin/sh -eu /opt/job", "/usr/bin/python3 -I /opt/job *"),
]


@pytest.fixture
def host(machine):
    machine.symlink("/opt/innocent", "/usr/bin/bash")
    machine.symlink("/usr/sbin/reboot", "/usr/bin/systemctl")
    return machine


def with_task(command, values, **more):
    parameter = {"choices": values} if isinstance(values, list) else {"pattern": values}
    return {"app": {"tasks": {"it": {"command": command, "parameters": {"user": parameter}}}, **more}}


@pytest.mark.parametrize("command", AMOUNTS_TO_ROOT)
def test_a_command_that_amounts_to_root_is_refused(host, command):
    message = host.attempt(applications={"app": {"commands": [BACKUP, command]}}, check=True)["msg"]
    assert (OPTION in message, command.split()[0] in message, BACKUP in message) == (True, True, False)


def test_a_harmless_command_passes(host):
    assert host.policy(applications={"app": {"commands": HARMLESS}})["changed"]


def test_the_option_allows_them_all_and_the_plan_tells_of_root(host):
    result = host.policy(applications={"app": {"commands": AMOUNTS_TO_ROOT, OPTION: True}}, delegations="g1:app")
    assert {"bob gains root", "%g1 gains root"} <= effects_of(result)


@pytest.mark.parametrize(
    ("command", "values"),
    [
        ("/usr/bin/passwd -d {user}", "[a-z]+"),
        ("/usr/bin/passwd -d {user}", "(?!root)[a-z]+"),
        ("/usr/bin/passwd {user}", ["bob", "root"]),
        ("/usr/sbin/usermod -p x {user}", "[a-z]+"),
        ("/usr/bin/apt-get install -y {user}", "[a-z]+"),
        ("/usr/bin/env {user}", "[a-z]+"),
        ("/usr/bin/cat {user}", "[a-z/]+"),
        ("/usr/bin/tail /var/log/{user}", r"[\w./]+\.log"),
        ("/usr/bin/tee /etc/{user}", "[a-z]+"),
        ("/usr/bin/systemctl {user} nginx", "[a-z]+"),
        ("/usr/bin/systemctl start {user}", "[a-z-]+"),
        ("/bin/sh /home/{user}/job", "[a-z]+"),
    ],
)
def test_a_task_is_refused_if_some_value_makes_it_root(machine, command, values):
    assert OPTION in machine.refusal(applications=with_task(command, values))


@pytest.mark.parametrize(
    ("command", "values"),
    [
        ("/usr/bin/passwd -S {user}", "[a-z]+"),
        ("/usr/bin/passwd -u {user}", "guest[0-9]+"),
        ("/usr/bin/passwd {user}", ["bob", "john"]),
        ("/usr/bin/apt-get remove -y {user}", "[a-z]+"),
        ("/usr/bin/tail /var/log/{user}", r"[a-z]+\.log"),
        ("/usr/bin/systemctl restart app-{user}", "[a-z]+"),
        ("/usr/bin/journalctl --no-pager -u {user}", ".+"),
        ("/bin/sh /opt/scripts/{user}", "[a-z]+"),
    ],
)
def test_a_narrow_task_passes(machine, command, values):
    assert machine.policy(applications=with_task(command, values), check=True)["changed"]


def test_a_task_that_sets_the_password_of_someone_with_root_is_refused(machine):
    applications = with_task("/usr/bin/passwd {user}", ["john", "deploy"])
    message = machine.refusal(applications=applications, delegations="g1:app")
    assert (OPTION in message, "deploy" in message) == (True, True)


@pytest.mark.parametrize(
    "path", ["/etc/sudoers.d/x", "/etc/cockpit/cockpit.conf", "/home/bob/.ssh/authorized_keys", "/etc/nginx/link"]
)
def test_a_file_that_gives_root_may_not_be_edited(machine, path):
    machine.symlink("/etc/nginx/link", "/etc/shadow")
    assert OPTION in machine.refusal(applications={"app": {"edit": path}})


def test_a_unit_is_refused_only_for_those_who_control_its_code(machine):
    machine.write("/opt/job", "#!/bin/sh\n", 0o755, uid=1002)
    machine.write("/etc/systemd/system/job.service", "[Service]\nExecStart=/opt/job\n")
    applications = {"job": {"services": "job"}}
    message = machine.refusal(applications=applications, delegations="g1:job")
    assert all(word in message for word in (OPTION, "bob", "job.service", "/opt/job"))
    assert machine.policy(applications=applications, delegations="platform:job")["changed"]
    assert OPTION in machine.refusal(applications={"single": {"services": "runlevel1.target"}})


def test_one_instance_of_a_template_is_enough(machine):
    machine.write("/etc/systemd/system/job@.service", "[Service]\nExecStart=/usr/bin/true\n")
    policy = {"applications": {"jobs": {"services": "job@*"}}, "delegations": "g1:jobs", "check": True}
    assert effects_of(machine.policy(**policy)) == {"%g1 gains jobs", "bob gains jobs"}
    machine.write("/etc/systemd/system/job@own.service", "[Service]\nExecStart=/home/bob/job\n")
    assert "job@own.service" in machine.refusal(**policy)


@pytest.mark.parametrize(
    ("runas", "command", "is_refused"),
    [
        ("john", "/bin/bash", False),
        ("deploy", "/bin/bash", True),
        ("deploy", CONSOLE, False),
        ("toor", "/bin/sh", True),
    ],
)
def test_a_shell_as_another_user_is_root_if_that_user_has_it(machine, runas, command, is_refused):
    machine.append("/etc/passwd", "toor:x:0:0::/root:/bin/bash\n")
    result = machine.attempt(applications={"app": {"commands": command, "runas": runas}}, check=True)
    assert (OPTION in result.get("msg", ""), result.get("changed", False)) == (is_refused, not is_refused)


def test_a_folder_of_scripts_must_be_roots_alone(machine):
    install(machine, "/opt/api/read")
    assert machine.policy(applications={"app": {"api_dir": "/opt/api"}}, check=True)["changed"]
    machine.chown("/opt/api/read", 1002)
    assert OPTION in machine.refusal(applications={"app": {"api_dir": "/opt/api"}})
