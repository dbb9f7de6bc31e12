"""The three programs that hosts run by themselves: cockpit-task, and the tasks page's editor and runner.

They run in this process. Whatever would replace it, write to the system log or take a terminal is recorded instead.
"""

import hashlib
import io
import json
import os
import pwd
import signal
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from plugins.module_utils._features.tasks_page import editor_program, runner_program
from plugins.module_utils._programs import cockpit_task

ACCOUNTS = {
    "root": pwd.struct_passwd(("root", "x", 0, 0, "", "/root", "/bin/sh")),
    "db": pwd.struct_passwd(("db", "x", 70, 70, "", "/srv/db", "/bin/sh")),
}
CALLER = pwd.struct_passwd(("kim", "x", 1000, 1000, "", "/home/kim", "/bin/sh"))
LOG_PARAMETERS = {
    "unit": {"pattern": "[a-z]+", "description": "Which one"},
    "lines": {"choices": ["10", "-1"], "default": "10"},
}


class ProcessReplaced(BaseException):
    """Raised in place of an exec call."""


def private_module(monkeypatch, program, name):
    """Give a program its own copy of a standard module, so that changing the copy does not affect pytest."""
    copy = SimpleNamespace(**vars(getattr(program, name)))
    monkeypatch.setattr(program, name, copy)
    return copy


class TaskHost:
    """A folder of entries and a script that stands for sudo, with a record of what cockpit-task does."""

    def __init__(self, folder, monkeypatch, capfd):
        self.monkeypatch = monkeypatch
        self.capfd = capfd
        self.entries = folder / "cockpit-task"
        self.entries.mkdir()
        self.sudo = folder / "sudo"
        self.set_sudo("exit 1")
        self.log = []
        self.calls = []
        self.effective_uid = 0

        monkeypatch.setattr(cockpit_task, "FOLDER", str(self.entries))
        monkeypatch.delenv("SUDO_USER", raising=False)
        syslog = private_module(monkeypatch, cockpit_task, "syslog")
        syslog.openlog = lambda *_arguments: None
        syslog.syslog = lambda _level, line: self.log.append(json.loads(line))
        accounts = private_module(monkeypatch, cockpit_task, "pwd")
        accounts.getpwnam = ACCOUNTS.__getitem__
        accounts.getpwuid = lambda _uid: CALLER
        self.os = private_module(monkeypatch, cockpit_task, "os")
        self.os.geteuid = lambda: self.effective_uid
        self.os.isatty = lambda _descriptor: False
        self.os.execv = self.os.execve = self.record_exec
        for name in ("chdir", "umask", "setpgid"):
            setattr(self.os, name, lambda *arguments, name=name: self.calls.append((name, *arguments)))

    def record_exec(self, _path, argv, environment=None):
        raise ProcessReplaced([word.decode() for word in argv], environment)

    def set_sudo(self, script):
        self.sudo.write_text(f"#!/bin/sh\n{script}\n")
        self.sudo.chmod(0o755)

    def set_listing(self, *commands, runas="root"):
        self.set_sudo(f"cat <<'END'\n{listing(*commands, runas=runas)}END")

    def add(self, file_name, **fields):
        path = self.entries / file_name
        entry = {"format": 1, "name": file_name.rpartition(".")[0], "runas": "root", "sudo": str(self.sudo)}
        path.write_text(
            "#!/usr/local/bin/cockpit-task --entry\n# notice\n" + json.dumps(entry | {"rule": str(path)} | fields)
        )
        return str(path)

    def add_task(self, **fields):
        return self.add("web.log.1", command=["/opt/log", "-n{lines}", "{unit}"], parameters=LOG_PARAMETERS, **fields)

    def add_role(self, file_name, pattern, **fields):
        return self.add(file_name, command=["/opt/tool"], pattern=pattern, arguments=pattern, **fields)

    def run(self, *arguments):
        self.monkeypatch.setattr(sys, "argv", ["cockpit-task", *arguments])
        result = SimpleNamespace(status=0, argv=None, environment=None)
        try:
            cockpit_task.main()
        except SystemExit as stop:
            result.status = stop.code
        except ProcessReplaced as replaced:
            result.argv, result.environment = replaced.args
        result.stdout, result.stderr = self.capfd.readouterr()
        return result


def listing(*commands, runas="root"):
    return f"Sudoers entry:\n    RunAsUsers: {runas}\n    Commands:\n" + "".join(f"\t{line}\n" for line in commands)


@pytest.fixture
def restore_signals():
    handlers = {number: signal.getsignal(number) for number in signal.valid_signals()}
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    yield
    for number, handler in handlers.items():
        if handler is not None and signal.getsignal(number) != handler:
            signal.signal(number, handler)
    signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


@pytest.fixture
def host(tmp_path, monkeypatch, capfd, restore_signals):
    return TaskHost(tmp_path, monkeypatch, capfd)


# cockpit-task, behind sudo


def test_an_entry_runs_its_command_with_nothing_of_the_callers(host):
    path = host.add_task(runas="db")
    host.effective_uid = 70
    host.monkeypatch.setenv("SUDO_USER", "lee")
    signal.signal(signal.SIGUSR1, signal.SIG_IGN)
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPROF])

    result = host.run("--entry", path, "unit=web")

    assert result.argv == ["/opt/log", "-n10", "web"]
    assert result.environment == {
        b"HOME": b"/srv/db",
        b"USER": b"db",
        b"LOGNAME": b"db",
        b"PATH": b"/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin",
        b"LANG": b"C.UTF-8",
        b"SUDO_USER": b"lee",
    }
    assert host.calls == [("chdir", "/"), ("umask", 0o022)]
    assert signal.getsignal(signal.SIGUSR1) == signal.SIG_DFL
    assert signal.pthread_sigmask(signal.SIG_BLOCK, []) == set()
    command = "cockpit-task web.log unit=web lines=10"
    assert host.log == [
        {"user": "lee", "result": "allowed", "command": command, "reason": "", "runas": "db", "program": path}
    ]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ([], "unit: Give a value."),
        (["unit=a", "unit=b"], "unit: Give it once."),
        (["unit=-a"], "unit: It cannot start with '-'."),
        (["unit=a1", "lines=5"], "unit: It must match [a-z]+ lines: Choose one of 10, -1."),
        (["unit=a\nb"], "unit: It must be one line of UTF-8 text, of up to 4096 characters."),
        (["unit=" + "a" * 4097], "unit: It must be one line of UTF-8 text, of up to 4096 characters."),
        (["web"], "'web' is not known. Usage: cockpit-task web.log unit=... [lines=...]"),
        (["unit=a", "x=1"], "'x=1' is not known. Usage: cockpit-task web.log unit=... [lines=...]"),
    ],
)
def test_wrong_values_are_refused_and_logged(host, arguments, reason):
    result = host.run("--entry", host.add_task(), *arguments)

    assert (result.status, result.argv, result.stderr) == (2, None, f"cockpit-task: {reason}\n")
    assert [(line["user"], line["result"], line["reason"]) for line in host.log] == [("kim", "refused", reason)]


def test_a_role_matches_all_of_its_arguments(host):
    path = host.add_role("tool.1", "show [a-z]+")

    assert host.run("--entry", path, "show", "all").argv == ["/opt/tool", "show", "all"]
    for arguments in (["show", "all", "-f"], ["show", "a" * 65536]):
        assert host.run("--entry", path, *arguments).stderr == "cockpit-task: These arguments are not allowed.\n"


@pytest.mark.parametrize("fields", [{"runas": "db"}, {"direct": True}])
def test_an_entry_does_not_run_as_another_user_or_in_place_of_sudos_own_match(host, fields):
    result = host.run("--entry", host.add_role("tool.1", ".*", **fields))

    assert (result.status, result.stderr) == (2, "cockpit-task: Call this as 'cockpit-task tool'.\n")


def test_an_entry_is_read_only_from_its_own_folder(host, tmp_path):
    host.add_role("tool.1", "")
    copy = tmp_path / "tool.1"
    copy.write_text((host.entries / "tool.1").read_text().replace("/opt/tool", "/opt/other"))

    assert host.run("--entry", str(copy)).argv == ["/opt/tool"]


def test_an_entry_of_another_format_runs_nothing(host):
    result = host.run("--entry", host.add_task(format=2), "unit=a")

    assert (result.status, result.argv) == (126, None)
    assert "web.log.1 is in format 2, and this program reads format 1. Ask an administrator" in result.stderr


@pytest.mark.parametrize(
    ("error", "status", "stderr"),
    [
        (FileNotFoundError(2, "No such file"), 126, "cockpit-task: /opt/log cannot be run: No such file.\n"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_a_command_that_does_not_start_sets_the_status(host, error, status, stderr):
    def fail(*_arguments):
        raise error

    host.os.execve = fail
    result = host.run("--entry", host.add_task(), "unit=a")

    assert (result.status, result.stderr) == (status, stderr)


def test_a_match_that_never_ends_is_a_refusal():
    handler = signal.getsignal(signal.SIGPROF)

    assert cockpit_task.match_problem("(a*)*b", "a" * 100, seconds=0.01) == "It took too long to check."
    assert signal.getsignal(signal.SIGPROF) == handler


def test_a_long_value_hides_no_other_in_the_log(host):
    host.run("--entry", host.add_task(), "unit=" + "a" * 3000, "lines=a b")

    assert host.log[0]["command"] == "cockpit-task web.log unit=" + "a" * 195 + "... 'lines=a b'"


# cockpit-task, as the caller


@pytest.mark.parametrize(("runas", "options"), [("root", []), ("db", ["-u", "db"])])
def test_a_call_hands_the_entry_to_sudo(host, runas, options):
    path = host.add_task(runas=runas)

    assert host.run("web.log", "unit=a").argv == [str(host.sudo), *options, "--", path, "unit=a"]
    assert [line["result"] for line in host.log] == ["asked"]
    assert signal.getsignal(signal.SIGPIPE) == signal.SIG_DFL


def test_a_direct_role_hands_its_program_to_sudo(host):
    host.add_role("tool.1", "show", direct=True)

    assert host.run("tool", "show").argv == [str(host.sudo), "--", "/opt/tool", "show"]


@pytest.mark.parametrize(("terminal", "calls"), [(os.devnull, []), ("/no/terminal", [("setpgid", 0, 0)])])
def test_an_old_sudo_gets_a_process_group_unless_there_is_a_terminal(host, terminal, calls):
    host.add_task(needs_own_group=True)
    host.os.open = lambda _path, flags: os.open(terminal, flags)
    host.os.getpgrp = lambda: os.getpid() + 1

    host.run("web.log", "unit=a")

    assert host.calls == calls


def test_an_unknown_task_is_refused_and_logged_on_one_line(host):
    result = host.run("web\nlog")

    assert result.status == 2
    assert "There is no task 'web\\nlog'" in result.stderr
    assert [(line["result"], line["command"], line["program"]) for line in host.log] == [
        ("refused", "cockpit-task web?log", "")
    ]


def test_check_prints_the_problems_and_runs_nothing(host):
    path = host.add_task()

    result = host.run("--check", "web.log", "unit=1")

    assert json.loads(result.stdout) == {"program": path, "problems": {"unit": "It must match [a-z]+"}}
    assert (result.status, result.argv, host.log) == (0, None, [])


def test_a_role_uses_an_entry_that_the_caller_holds_and_that_matches(host):
    show, stop, anything = (
        host.add_role("tool.1", "show"),
        host.add_role("tool.2", "stop"),
        host.add_role("tool.3", ".*"),
    )

    def chosen_for(argument):
        return json.loads(host.run("--check", "tool", argument).stdout)["program"]

    assert chosen_for("other") == anything
    host.set_listing(show, stop)
    assert [chosen_for(argument) for argument in ("show", "stop", "other")] == [show, stop, show]


def test_the_list_shows_only_what_sudo_allows(host):
    task = host.add_task(runas="db", description="Shows a log.")
    role = host.add_role("tool.1", "show")
    host.add_role("secret.1", "x")
    host.add_role(".hidden.1", "x", format=2)
    host.set_listing(task, role)

    assert host.run().stdout.splitlines() == [
        "cockpit-task tool ARGUMENT...  (matching show)",
        "cockpit-task web.log unit=... [lines=...]",
        "    Shows a log.",
        "    Runs as db.",
        "    unit: Which one; matching [a-z]+",
        "    lines: 10 or -1; by default 10",
        "",
        "'sudo -l' lists your plain commands and files.",
    ]


def test_an_empty_list_says_why(host):
    host.add_task()

    assert host.run().stdout.startswith("sudo lists nothing for you.")
    host.set_listing("/usr/bin/id")
    assert host.run().stdout.startswith("No task is delegated to you.")


def test_help_shows_the_usage(host):
    assert "cockpit-task APP.TASK [NAME=VALUE]... run a task" in host.run("--help").stdout


def test_sudo_is_asked_again_on_a_terminal_if_it_demands_one(host):
    host.set_sudo('[ -t 0 ] || { echo "you must have a tty" >&2; exit 1; }; echo sudo "$@"')

    assert cockpit_task.sudo_listing(str(host.sudo), may_prompt=False) == "sudo -n -ll\n"


def test_sudo_may_prompt_when_asked_to(host):
    host.set_sudo('echo "$@"; echo Password: >&2')

    assert cockpit_task.sudo_listing(str(host.sudo), may_prompt=True) == "-ll\n"
    assert host.capfd.readouterr().err == "Password:\n"


ENTRY_PATH = "/usr/local/libexec/cockpit-task/a.b.1"
TASK = {"rule": ENTRY_PATH, "runas": "db", "command": ["/opt/tool"]}
DIRECT_ROLE = {"rule": "/opt/tool ^a\\.b$", "runas": "root", "command": ["/opt/tool"], "direct": True}


@pytest.mark.parametrize(
    ("entry", "commands", "runas", "is_allowed"),
    [
        (TASK, [ENTRY_PATH], "db", True),
        (TASK, ["/var/usrlocal/libexec/cockpit-task/a.b.1"], "db", True),
        (TASK, [ENTRY_PATH, "!" + ENTRY_PATH], "db", False),
        (TASK, ["!ALL", ENTRY_PATH], "db", True),
        (TASK, ["ALL"], "ALL", True),
        (TASK, ["ALL"], "root", False),
        (TASK, ["/usr/local/libexec/*"], "root, db", True),
        (TASK, ["/opt/tool"], "db", False),
        (DIRECT_ROLE, ["!/opt/tool", "/opt/tool ^a.b$"], "root", True),
        (DIRECT_ROLE, ["ALL", "!/opt/tool"], "root", False),
        (DIRECT_ROLE, ["/opt/*"], "root", False),
    ],
)
def test_the_last_line_that_covers_an_entry_decides(entry, commands, runas, is_allowed):
    parsed = cockpit_task.parse_listing(listing(*commands, runas=runas))
    assert cockpit_task.is_allowed_by_listing(entry, parsed) is is_allowed


# The editor


def checksum(content):
    return hashlib.sha256(content).hexdigest()


@pytest.fixture
def edit(tmp_path, monkeypatch, capsys):
    def run(content, request=""):
        copy = tmp_path / "copy"
        copy.write_bytes(content)
        monkeypatch.setattr(sys, "argv", ["editor", "--", str(copy)])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(request.encode())))
        editor_program.main()
        return json.loads(capsys.readouterr().out.splitlines()[-1]), copy.read_bytes()

    return run


def test_the_editor_saves_only_over_the_expected_content(edit):
    request = json.dumps({"expected": checksum(b"the old text"), "text": "né"})
    new = "né".encode()

    assert edit(b"the old text", request) == ({"edited": True, "checksum": checksum(new), "text": "né"}, new)
    assert edit(b"other", request) == ({"edited": False, "checksum": checksum(b"other"), "text": "other"}, b"other")


@pytest.mark.parametrize("content", [b"a\0b", b"\xff", b"a" * (1024 * 1024 + 1)], ids=["NUL", "not UTF-8", "large"])
def test_the_editor_shows_only_text(edit, content):
    assert edit(content) == ({"edited": False, "checksum": checksum(content), "text": None}, content)


def test_a_request_that_was_cut_short_changes_nothing(edit, tmp_path):
    with pytest.raises(json.JSONDecodeError):
        edit(b"old", json.dumps({"expected": checksum(b"old"), "text": "new"})[:-3])
    assert (tmp_path / "copy").read_bytes() == b"old"


# The runner


@pytest.fixture
def run_script(monkeypatch, capfd, restore_signals):
    """Run a shell script under the runner, whose terminal is not made the controlling one."""
    foreground_moves = []
    runner_os = private_module(monkeypatch, runner_program, "os")
    runner_os.setsid = lambda: None
    runner_os.tcsetpgrp = lambda _terminal, group: foreground_moves.append(group)
    private_module(monkeypatch, runner_program, "fcntl").ioctl = lambda *_arguments: None
    monkeypatch.setattr(runner_program, "GRACE_SECONDS", 0)

    def run(script, first_line, close_input=False):
        earlier_threads = set(threading.enumerate())
        reader, writer = os.pipe()
        with open(reader) as stdin, open(writer, "w") as page:
            print(first_line, file=page, flush=True)
            if close_input:
                page.close()
            monkeypatch.setattr(sys, "stdin", stdin)
            monkeypatch.setattr(runner_program, "STDIN", reader)
            monkeypatch.setattr(sys, "argv", ["runner", "/bin/sh", "-c", script])
            with pytest.raises(SystemExit) as stop:
                runner_program.main()
            page.close()
            for thread in set(threading.enumerate()) - earlier_threads:
                thread.join()
        return SimpleNamespace(status=stop.value.code, output=capfd.readouterr().out, moves=foreground_moves)

    return run


@pytest.mark.parametrize(("first_line", "output"), [("secret", "secret\nerror\n"), ("", "error\n")])
def test_the_runner_passes_on_input_output_and_status(run_script, first_line, output):
    result = run_script("cat; echo error >&2; exit 3", first_line)

    assert (result.status, result.output) == (3, output)
    assert result.moves == [os.getpgrp()]


def test_the_runner_signals_a_command_that_outlives_ctrl_c(run_script):
    result = run_script("exec sleep 600", "", close_input=True)

    assert result.status in (128 + signal.SIGTERM, 128 + signal.SIGALRM)
    assert result.moves == []


def test_the_installed_runner_stops_a_command_with_ctrl_c():
    script = "import time; print('ready', flush=True); time.sleep(600)"
    command = [sys.executable, "-IS", runner_program.__file__, sys.executable, "-IS", "-c", script]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as runner:
        runner.stdin.write(b"\n")
        assert runner.stdout.readline() == b"ready\n"
        runner.stdin.close()
        assert b"KeyboardInterrupt" in runner.stdout.read()
    assert runner.returncode == 128 + signal.SIGINT
