"""Tasks with parameters, another user, a file to edit and a template's instances, on every sudo."""

import json
import random
import re
import shlex

import pytest

from tests.lab.hosts import PASSWORD

from .support import AT_TERMINAL, BACKUP, CONSOLE, VACUUM, WORKER, effects_of, eventually, first_on, on

ENTRIES = "/usr/local/libexec/cockpit-task"
PROBE = "/usr/local/sbin/probe"
DB = {"description": "Database chores", "runas": "john", "commands": BACKUP, "tasks": {"vacuum": VACUUM}}
# Calls each task with each value, and prints the exit statuses and the outputs.
CALL_ALL = """
import json, os, subprocess, sys
calls = ([word.encode("utf-8", "surrogateescape") for word in one] for one in json.load(sys.stdin))
done = (subprocess.run(one, stdin=subprocess.DEVNULL, capture_output=True) for one in calls)
print(json.dumps([[one.returncode, one.stdout.decode()] for one in done]))
"""


def policy(**application):
    return {"applications": {"db": application}, "delegations": "g1:db"}


def one_task(command, **parameters):
    return {"tasks": {"it": {"command": command, "parameters": {k: {"pattern": v} for k, v in parameters.items()}}}}


def records(host, users):
    found = host.module("access_log_info", users=users)["records"]
    return [(one["user"], one["command"], one["result"]) for one in found]


@first_on("sudo-rs", "bullseye", "trixie", "bookworm", "backports", "directory")
def test_a_task_runs_as_its_user_with_checked_values_and_is_on_record(host):
    group, user, target = ("g1", "bob", "john")
    if host.flavour == "directory":
        group, user, target = ("CORP\\Web Operators", host.output("id -un 'CORP\\dana'"), "CORP\\Eve")
    own, clean = host.output(f"id -un '{target}'"), host.snapshot()
    expect = [
        {"user": user, "can": ["db", "db.vacuum name=shop"], "cannot": ["db.vacuum name=A", BACKUP], "root": False},
        {"user": "outsider", "cannot": ["db", "cockpit-task db.vacuum"]},
    ]
    wanted = {"applications": {"db": {**DB, "runas": target}}, "delegations": {group: "db"}}

    result = host.converge(**wanted, expect=expect)

    assert f"{user} gains db" in effects_of(result)
    assert (
        host.output("cockpit-task db.vacuum name=shop", user=user) == f"console as {own}: [--dbname] [shop] [--analyze]"
    )
    refused = host.run("cockpit-task db.vacuum name=--help", user=user)
    assert (refused.returncode, refused.stderr) == (2, "cockpit-task: name: It cannot start with '-'.\n")
    assert not host.succeeds("cockpit-task db.vacuum name=shop mode=--analyze", user="outsider")
    forged = {"user": user, "result": "allowed", "command": "forged", "reason": "", "runas": "pat", "program": "x"}
    host.output(f"logger -t cockpit-task {shlex.quote(json.dumps(forged))}", user="pat")
    host.output("journalctl --sync")
    expected = [
        (user, "cockpit-task db.vacuum name=shop mode=--analyze", "allowed"),
        (user, "cockpit-task db.vacuum name=--help mode=--analyze", "refused"),
        ("outsider", "cockpit-task db.vacuum name=shop mode=--analyze", "refused"),
    ]
    eventually(lambda: records(host, [user, "outsider"]) == expected)

    assert host.output(f"sudo -n -u '{own}' {BACKUP}", user=user) == f"backup made by {own}"
    assert not any(host.can(user, command) for command in (BACKUP, f"{ENTRIES}/db.* name=shop", "cockpit-task"))
    listed = host.output("cockpit-task", user=user)
    assert "cockpit-task db.vacuum name=... [mode=...]\n    Vacuum one database\n" in listed
    assert "db.vacuum" not in host.output("cockpit-task", user="outsider")
    report = host.module("access_info", users=[user])
    assert (report["users"][user]["applications"], report["users"][user]["commands"]) == (["db"], [])
    assert [one for one in report["findings"] if "db" in one["problem"]] == []

    host.converge(applications={}, delegations={})
    assert not host.succeeds(f"ls {ENTRIES} || ls /usr/local/bin/cockpit-task")
    host.module("transaction", state="rolled_back")
    assert host.succeeds("cockpit-task db.vacuum name=shop", user=user)
    host.policy(prune=True)
    assert host.snapshot() == clean


@pytest.mark.matrix
def test_the_plan_shows_a_task_that_widens_or_changes_its_user(host):
    host.module("application", name="db", **DB)
    host.module("delegation", groups={"g1": ["db"]})
    wider = {**VACUUM, "parameters": {**VACUUM["parameters"], "name": {"pattern": r"\w+"}}}

    result = host.converge("application", name="db", **{**DB, "tasks": {"vacuum": wider}})

    shown = f"cockpit-task db.vacuum ({CONSOLE} --dbname {{name: %s}} {{mode: --full or --analyze}}) as john"
    assert {one for one in effects_of(result) if one.startswith("bob")} == {
        "bob gains " + shown % r"\w+",
        "bob loses " + shown % "[a-z_]+",
    }
    assert len(host.output(f"ls {ENTRIES}").split()) == 1
    assert f"bob gains {BACKUP}" in effects_of(host.converge("application", name="db", commands=BACKUP))
    assert (host.can("bob", BACKUP), host.can("bob", f"-u john {BACKUP}"), host.exists(ENTRIES)) == (True, False, False)
    assert host.converge("application", name="db", **DB, services="nginx")["effects"]
    assert (host.can("bob", "systemctl start nginx"), host.can("bob", "-u john systemctl start nginx")) == (True, False)
    assert "allows" in host.refusal(expect={"user": "bob", "cannot": "db.vacuum"})
    assert "Did you mean 'db.vacuum'" in host.refusal(expect={"user": "bob", "can": "db.vacum"})


@first_on("bullseye", "trixie", "sudo-rs")
def test_nothing_comes_from_the_caller_and_output_signals_and_status_are_passed_on(host):
    script = """#!/bin/sh
case $1 in
show) pwd; umask; env | cut -d= -f1 | sort | xargs; grep -E 'SigIgn|SigBlk' /proc/self/status
    cat; echo bad >&2; exit 7;;
wait) trap 'kill $!; echo caught; exit 9' TERM; sleep 60 & touch /run/waiting; wait;;
die) kill -TERM $$;;
esac
"""
    host.write(PROBE, script, "0755")
    host.policy(**policy(**one_task(PROBE + " {what}", what="(.+)+!|show|wait|die")))
    host.by_hand('Defaults env_keep += "PYTHONPATH PYTHONSTARTUP HOME COLOUR"')
    prepare = "cd; umask 0; echo 'print(\"mine\")' | tee json.py sitecustomize.py >/dev/null"
    prepare += "; export PYTHONPATH=$PWD COLOUR=red"

    shown = host.run(f"{prepare}; trap '' USR1; cockpit-task db.it what=show", user="bob", stdin="input\n")

    masks = "".join(f"{name}:\t{0:016}\n" for name in ("SigBlk", "SigIgn"))
    # glibc keeps signals 32 and 33 to itself, and make leaves them ignored in the lab that it starts.
    said = re.sub(r"(?<=SigIgn:\t0{7})[01][08]", "00", shown.stdout)
    assert said == f"/\n0022\nHOME LANG LOGNAME PATH PWD SUDO_USER USER\n{masks}input\n"
    assert (shown.stderr, shown.returncode) == ("bad\n", 7)
    stop = "cockpit-task db.it what=wait & until [ -e /run/waiting ]; do sleep 0.1; done; kill $!; wait $!; echo $?"
    assert host.output(stop, user="bob") == "caught\n9"
    assert host.output("cockpit-task db.it what=die; echo $?", user="bob") == "143"
    deaf = "import os, signal, sys; signal.pthread_sigmask(0, [signal.SIGPROF]); os.execvp('sudo', sys.argv[1:])"
    slow = host.run(f'python3 -c "{deaf}" sudo -n {ENTRIES}/db.it.* what={"a" * 99}', user="bob")
    assert (slow.returncode, slow.stderr) == (2, "cockpit-task: what: It took too long to check.\n")
    assert "Call this as" in host.run(f"{ENTRIES}/db.it.* what=show", user="bob").stderr
    linked = host.run(f"cd; ln -s {ENTRIES}/db.it.* .; sudo -n ./db.it.* what=show", user="bob")
    assert linked.stdout in ("", shown.stdout.replace("input\n", ""))


@first_on("trixie", "bullseye", "sudo-rs")
@pytest.mark.matrix
def test_no_value_adds_an_argument_an_option_or_a_command(host):
    host.write(PROBE, "#!/usr/bin/python3 -IS\nimport json, sys\nprint(json.dumps(sys.argv[1:]))\n", "0755")
    host.policy(**policy(**one_task(PROBE + " {a} --b={b}", a=".*", b=".*")))
    dice = random.Random(host.flavour)
    pieces = [*" \t\n'\"\\;|&*?=-é,:#", "$(id)", "`id`", "{b}", "--", "-u root", "a=", "b=1", "\udcff", "x", "y", "z"]
    pairs = [["".join(dice.choices(pieces, k=dice.randint(0, 4))) for _value in "ab"] for _case in range(60)]
    calls = json.dumps([["cockpit-task", "db.it", f"a={a}", f"b={b}"] for a, b in pairs])

    answers = json.loads(host.output(f"python3 -c {shlex.quote(CALL_ALL)}", user="bob", stdin=calls))

    for (a, b), (status, said) in zip(pairs, answers, strict=True):
        is_plain = all(one and one.isprintable() and one[0] != "-" for one in (a, b))
        assert (status == 0, json.loads(said or "null")) == (is_plain, [a, f"--b={b}"] if is_plain else None)
    assert 5 < sum(status == 0 for status, _said in answers) < 55


@first_on("bookworm", "bullseye")
@pytest.mark.matrix
def test_tasks_work_on_a_hardened_host_and_give_no_other_target(host):
    host.by_hand(
        "Defaults targetpw, noexec, requiretty\nDefaults:deploy !noexec, !requiretty\nALL ALL=(ALL) ALL", "05_suse"
    )
    host.output("printf 'root:another\\njohn:another\\n' | chpasswd")
    host.converge(
        applications={"db": {**DB, "reauthorize": True}, "say": one_task(CONSOLE)},
        delegations="g1:db:say",
        expect={"user": "bob", "can": "db, say", "root": False},
    )

    assert host.succeeds("cockpit-task say.it", user="bob")
    assert "db.vacuum" in host.output("cockpit-task", user="bob")
    assert not host.succeeds("cockpit-task db.vacuum name=shop", user="bob")
    typed = f"python3 {AT_TERMINAL} 'cockpit-task db.vacuum name=shop'"
    assert "console as john" in host.output(typed, user="bob")
    remembered = f"echo {PASSWORD} | sudo -S -u john {BACKUP} && cockpit-task db.vacuum name=shop; exit $?"
    assert "console as john" in host.output(remembered, user="bob")
    assert [host.can_with(PASSWORD, "bob", f"-u {name} {BACKUP}") for name in ("john", "root", "pat")] == [
        True,
        False,
        False,
    ]


@pytest.mark.matrix
def test_the_safety_net_knows_users_files_and_places(host):
    host.output("useradd -o -u 0 toor; ln -s /etc/shadow /etc/app.conf; usermod -aG disk pat")
    host.write("/opt/job.sh", "#!/bin/sh\n", "0755")
    host.write("/etc/systemd/system/job@.service", "[Service]\nExecStart=/bin/sh /home/%i/job.sh\n")
    host.output("ln -s /opt /srv/current; usermod -aG sudo outsider")
    for application, reason in (
        ({"runas": "deploy", "commands": "/bin/bash"}, "amounts to root"),
        ({"runas": "toor", "commands": "/bin/bash"}, "bash is a shell"),
        ({"edit": "/etc/app.conf"}, "edits a file that grants root"),
        ({"edit": "/opt/job.sh", **one_task("/opt/job.sh")}, "they can edit /opt/job.sh"),
        (one_task("/home/bob/tool {x}", x="a"), "/home/bob belongs to"),
        (one_task("/bin/sh /home/{x}/job.sh", x="[b-z]+"), "/home/bob belongs to"),
        (one_task("/bin/su - {x}", x="d[a-z]+"), "as deploy, who has root"),
        (one_task("/usr/bin/passwd {x}", x="[a-z]{8}"), "as outsider, who has root"),
        ({"edit": "/opt/job.sh", **one_task("/bin/sh /srv/current/{x}.sh", x="[a-z]+")}, "they can edit /opt/job.sh"),
        ({"services": "job@*"}, "job@bob.service runs as root, and they can write to /home/bob"),
    ):
        assert reason in host.refusal(**policy(**application))
    assert "that user has root by group disk" in host.refusal("application", name="x", runas="pat", commands="/bin/sh")

    assert effects_of(host.converge(**policy(runas="john", commands="/bin/sh *")), "root") == set()
    wide = policy(**one_task("/usr/bin/passwd {user}", user="[a-z]+"), allow_root_equivalent=True)
    assert "bob gains root" in effects_of(host.converge(**wide))
    assert "passwd {user: [a-z]+}" in host.module("access_info")["users"]["bob"]["root_paths"][0]["detail"]
    assert "allows" in host.refusal(expect={"user": "bob", "cannot": "/usr/bin/passwd root"})
    host.policy(prune=True, expect={"user": "bob", "cannot": "/usr/bin/passwd root"})

    host.output("chmod g+w /usr/local/bin; chgrp staff /usr/local/bin")
    assert "needs cockpit-task, but a group" in host.refusal(**policy(**DB))
    host.output("chmod g-w /usr/local/bin; mount --bind -o noexec /usr/local/bin /usr/local/bin")
    assert "not mounted noexec" in host.refusal(**policy(**DB))


@first_on("bullseye", "trixie", "sudo-rs")
def test_a_file_is_edited_and_no_other(host):
    host.write("/etc/app/app.conf", "old\n", "0600")
    host.write("/tmp/editor", '#!/bin/sh\nfor file; do id -un >>"$file"; done\n', "0755")
    wanted = policy(edit="/etc/app/app.conf")
    if host.flavour == "sudo-rs":
        assert "needs sudoedit, which sudo-rs 0.2.5 lacks" in host.refusal(**wanted)
        return
    expect = {"user": "bob", "can": ["db", "sudoedit /etc/app/app.conf"], "cannot": "sudoedit /etc/motd", "root": False}

    assert "bob gains db" in effects_of(host.converge(**wanted, expect=expect))

    def edits(user, files, editor="/tmp/editor"):
        return host.succeeds(f"SUDO_EDITOR='{editor}' sudoedit -n {files}", user=user)

    assert [edits(user, "/etc/app/app.conf") for user in ("bob", "outsider")] == [True, False]
    assert host.read("/etc/app/app.conf") == "old\nbob\n"
    assert not edits("bob", "/etc/app/app.conf /etc/motd")
    if host.flavour == "bullseye":
        host.output("sed -i 's/may not contain/may now contain/' /usr/lib/sudo/sudoers.so")
        assert "CVE-2023-22809" in host.refusal(**wanted)


@first_on("trixie", "bullseye", "sudo-rs", "bookworm")
def test_every_instance_of_a_template_and_no_other_unit(host):
    host.write("/etc/systemd/system/worker@.service", WORKER)
    host.write("/etc/systemd/system/worker@.timer", "[Timer]\nOnActiveSec=1h\n")
    can, cannot = (f"/bin/systemctl restart {unit}" for unit in ("worker@7", "worker@7.timer"))
    result = host.converge(**policy(services="worker@*"), expect={"user": "bob", "can": ["db", can], "cannot": cannot})

    assert effects_of(result) == {"bob gains db", "%g1 gains db"}
    is_old = host.flavour in ("bullseye", "sudo-rs")
    doors = ["cockpit-task db.start.worker instance=" if is_old else "sudo -n systemctl start worker@"]
    doors += ["systemctl --no-ask-password start worker@"] * (host.flavour != "bullseye")
    for place, door in enumerate(doors):
        assert not host.succeeds(f"{door}{place}", user="outsider")
        for instance in ("1 nginx", "'1 nginx'", "1.timer", "a..b.service"):
            host.run(door + instance, user="bob")
        host.output(f"{door}eu.{place}{'' if 'cockpit-task' in door else '.service'}", user="bob")
        assert host.succeeds(f"systemctl is-active worker@eu.{place}")
    assert not host.succeeds("systemctl is-active nginx worker@1.timer worker@a..b.service")
    assert not host.succeeds("systemd-run --no-ask-password --unit worker@evil id", user="bob")
    assert (host.exists(ENTRIES), host.module("access_info")["users"]["bob"]["root_paths"]) == (is_old, [])


@on("sudo-rs")
def test_a_grant_and_a_lock_reach_tasks(host):
    host.policy(applications={"db": DB}, grants={"g": {"users": "pat", "applications": "db", "until": "2099-01-15"}})
    call = "cockpit-task db.vacuum name=shop"
    assert host.succeeds(call, user="pat")
    host.module("user_lock", users=["pat"])
    assert not host.succeeds(call, user="pat")


@pytest.mark.matrix
@on("bullseye", "trixie")
def test_adoption_keeps_what_a_policy_wrote(host):
    host.policy(**policy(**DB, services="worker@*", edit="/etc/motd"))
    adopted = host.module("playbook_step", step="adopt_read")["policy"]
    assert adopted["applications"]["db"]["tasks"]["vacuum"]["parameters"] == VACUUM["parameters"]
    assert host.policy(**adopted)["effects"] == []
