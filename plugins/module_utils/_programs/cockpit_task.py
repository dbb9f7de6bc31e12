"""Run a task that was delegated to you.

cockpit-task                          list what you may run
cockpit-task APP.TASK [NAME=VALUE]... run a task
cockpit-task ROLE [ARGUMENT]...       run the program of a command role
cockpit-task --check ...              run nothing, and print as JSON what is wrong with the values
"""

# Each task is a file in FOLDER, its entry, whose interpreter is this program. sudo decides who may run which entry.
# `call` runs as the caller, and decides nothing. `perform` runs behind sudo, and believes only the entry.

# Hosts run this without Ansible, so there is no run_command.
# pylint: disable=ansible-bad-function

import contextlib
import fcntl
import fnmatch
import json
import os
import pwd
import re
import signal
import subprocess
import sys
import syslog
import termios
from typing import Any, AnyStr, Dict, List, NoReturn, Optional, Sequence, Tuple

Entry = Dict[str, Any]
Problems = Dict[str, str]  # by parameter; under "" those of the whole call

NAME = "cockpit-task"
PROGRAM = "/usr/local/bin/" + NAME
FOLDER = "/usr/local/libexec/" + NAME
FORMAT = 1
PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
PLACE = re.compile(r"\{([A-Za-z_][A-Za-z0-9_-]*)\}")
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
LONGEST_VALUE, LONGEST_ARGUMENTS, LONGEST_LOGGED = 4096, 65536, 1000
MATCH_SECONDS = 0.5  # of processor time
REFUSED, CANNOT_RUN = 2, 126  # exit statuses


def main() -> None:
    first, *rest = [os.fsencode(word).decode("utf-8", "surrogateescape") for word in sys.argv[1:]] or [""]
    try:
        if first == "--entry" and rest:
            perform(rest[0], rest[1:])
        elif first == "--check" and rest:
            check(rest[0], rest[1:])
        elif first in ("-h", "--help"):
            say(__doc__.rstrip())
        elif first:
            call(first, rest)
        else:
            say("\n".join(overview()))
    except KeyboardInterrupt:
        raise SystemExit(128 + signal.SIGINT) from None
    except (OSError, ValueError, KeyError, re.error) as error:
        fail(f"{error}. Ask an administrator to apply the policy again.", CANNOT_RUN)


def perform(path: str, arguments: Sequence[str]) -> NoReturn:
    # The caller may have blocked the signal that ends a slow match.
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    entry = read(os.path.basename(os.path.realpath(encoded(path)).decode()))
    account = pwd.getpwnam(os.fsdecode(encoded(entry["runas"])))
    if entry.get("direct") or account.pw_uid != os.geteuid():
        fail(f"Call this as '{NAME} {entry['name']}'.")
    caller = os.environb.get(b"SUDO_USER", b"").decode("utf-8", "replace") or own_name()
    words, problems = command_of(entry, arguments)
    reason = problems.get("") or " ".join(f"{name}: {text}" for name, text in problems.items())
    log(caller, entry, arguments, "refused" if problems else "allowed", reason)
    if problems:
        fail(reason)
    os.chdir("/")
    os.umask(0o022)
    for number in range(1, signal.NSIG):
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, signal.SIG_DFL)
    own = {"HOME": account.pw_dir, "USER": account.pw_name, "LOGNAME": account.pw_name}
    environment = {name.encode(): os.fsencode(value) for name, value in {**own, "PATH": PATH}.items()}
    environment.update({b"LANG": b"C.UTF-8", b"SUDO_USER": encoded(caller)})
    try:
        os.execve(encoded(words[0]), [encoded(word) for word in words], environment)
    except OSError as error:
        fail(f"{words[0]} cannot be run: {error.strerror}.", CANNOT_RUN)


def command_of(entry: Entry, arguments: Sequence[str]) -> Tuple[List[str], Problems]:
    """What to run, if there is no problem."""
    if "arguments" in entry:
        line = encoded(" ".join(arguments))
        is_allowed = len(line) <= LONGEST_ARGUMENTS and not mismatch(encoded(entry["arguments"]), line)
        return ([*entry["command"], *arguments], {}) if is_allowed else ([], {"": "These arguments are not allowed."})
    parameters, problems = entry["parameters"], {}
    values: Dict[str, str] = {}
    for argument in arguments:
        name, equals, value = argument.partition("=")
        if not equals or name not in parameters:
            problems[""] = f"{argument[:100]!r} is not known. Usage: {usage(entry)}"
        elif name in values:
            problems[name] = "Give it once."
        values[name] = value
    for name, parameter in parameters.items():
        problem = problem_of(parameter, values.setdefault(name, parameter.get("default", "")))
        if problem:
            problems.setdefault(name, problem)
    return [] if problems else filled(entry["command"], values), problems


def filled(command: Sequence[str], values: Dict[str, str]) -> List[str]:
    """In one pass, so that no value is searched for places."""
    return [PLACE.sub(lambda place: values[place.group(1)], word) for word in command]


def problem_of(parameter: Entry, value: str, seconds: float = MATCH_SECONDS) -> str:
    if not value:  # or what follows it would start the argument, and might be an option
        return "Give a value."
    if "choices" in parameter:
        return "" if value in parameter["choices"] else f"Choose one of {', '.join(parameter['choices'])}."
    if value.startswith("-"):
        return "It cannot start with '-'."
    if len(value) > LONGEST_VALUE or UNPRINTABLE.search(value):
        return f"It must be one line of UTF-8 text, of up to {LONGEST_VALUE} characters."
    return mismatch(parameter["pattern"], value, seconds)


def mismatch(pattern: AnyStr, text: AnyStr, seconds: float = MATCH_SECONDS) -> str:
    """Why the whole text is no match; empty if it is one."""

    def give_up(_number: int, _frame: object) -> None:
        raise TimeoutError

    compiled = re.compile(pattern, re.ASCII | re.DOTALL)
    earlier = signal.signal(signal.SIGPROF, give_up)
    try:
        try:
            signal.setitimer(signal.ITIMER_PROF, seconds)
            return "" if compiled.fullmatch(text) else f"It must match {pattern!s}"
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    except TimeoutError:
        return "It took too long to check."
    finally:
        signal.signal(signal.SIGPROF, earlier)


def call(name: str, arguments: Sequence[str]) -> NoReturn:
    entry = chosen(name, arguments)
    # If neither sudo nor `perform` answers this in the log, sudo refused without a word.
    log(own_name(), entry, arguments, "asked")
    target = [] if entry["runas"] == "root" else ["-u", entry["runas"]]
    words = [encoded(word) for word in (entry["sudo"], *target, "--", runnable(entry), *arguments)]
    if entry.get("needs_own_group") and not has_terminal() and os.getpgrp() != os.getpid():
        os.setpgid(0, 0)  # an old sudo drops the signals that come from its process group, as a calling script's do
    for number in (signal.SIGPIPE, signal.SIGXFSZ):  # Python ignores these
        signal.signal(number, signal.SIG_DFL)
    os.execv(words[0], words)


def check(name: str, arguments: Sequence[str]) -> None:
    entry = chosen(name, arguments)
    say(json.dumps({"program": runnable(entry), "problems": command_of(entry, arguments)[1]}))


def chosen(name: str, arguments: Sequence[str]) -> Entry:
    """A command role has an entry for each pattern."""
    entries = [read(file) for file in files() if file.rpartition(".")[0] == name]
    if not entries:
        log(own_name(), {"name": name, "runas": ""}, arguments, "refused", "There is no such task.")
        fail(f"There is no task {name!r}. Run {NAME} alone to see yours.")
    if len(entries) > 1:
        listing = ask_sudo(entries[0]["sudo"], may_prompt=False)
        entries = [entry for entry in entries if is_held(entry, listing)] or entries
    return next((entry for entry in entries[1:] if not command_of(entry, arguments)[1]), entries[0])


def overview() -> List[str]:
    entries = [read(file) for file in files()]
    listing = ask_sudo(entries[0]["sudo"], may_prompt=os.isatty(0)) if entries else ""
    lines = []
    for entry in (entry for entry in entries if is_held(entry, listing)):
        details = [entry.get("description", ""), "" if entry["runas"] == "root" else f"Runs as {entry['runas']}."]
        details += [f"{name}: {explained(one)}" for name, one in entry.get("parameters", {}).items()]
        lines += [usage(entry), *("    " + detail for detail in details if detail)]
    if not listing:
        return ["sudo lists nothing for you. It shows some rules only after your password."]
    return [*(lines or ["No task is delegated to you."]), "", "'sudo -l' lists your plain commands and files."]


def usage(entry: Entry) -> str:
    if "arguments" in entry:
        return f"{NAME} {entry['name']} ARGUMENT...  (matching {entry['pattern']})"
    words = [f"[{name}=...]" if "default" in one else f"{name}=..." for name, one in entry["parameters"].items()]
    return " ".join([NAME, entry["name"], *words])


def explained(parameter: Entry) -> str:
    allowed = " or ".join(parameter.get("choices", ())) or f"matching {parameter['pattern']}"
    default = f"by default {parameter['default']}" if "default" in parameter else ""
    return "; ".join(filter(None, [parameter.get("description"), allowed, default]))


def ask_sudo(sudo: str, may_prompt: bool) -> str:
    """The caller's rules. Ours lift requiretty for their commands, but cannot for this question."""

    def ask(terminal: Optional[int]) -> Tuple[int, str]:
        done = subprocess.run(
            [sudo, *([] if may_prompt else ["-n"]), "-ll"],
            stdin=terminal,
            stdout=subprocess.PIPE,
            stderr=None if may_prompt else subprocess.STDOUT,
            env={"LC_ALL": "C", "PATH": PATH},
            start_new_session=terminal is not None,
            preexec_fn=None if terminal is None else take_terminal,
            check=False,
        )
        return done.returncode, done.stdout.decode("utf-8", "replace")

    status, said = ask(None)
    if "must have a tty" in said:
        status, said = ask(os.openpty()[1])
    return "" if status else said


def is_held(entry: Entry, listing: str) -> bool:
    """By the last line of the listing that covers it."""
    held, targets, rule = False, [], entry["rule"].replace("\\", "")
    for line in listing.splitlines():
        command = line.strip().lstrip("!").replace("\\", "")
        if line.startswith("    RunAsUsers:"):
            targets = line.partition(": ")[2].split(", ")
        elif line.startswith("\t"):
            is_wide = command == "ALL" or (not entry.get("direct") and fnmatch.fnmatchcase(rule, command))
            is_same = command.rpartition("/" + NAME + "/")[2] == rule.rpartition("/" + NAME + "/")[2]
            is_program = entry.get("direct") and command == entry["command"][0]
            if is_same or is_program or (is_wide and {"ALL", entry["runas"]} & set(targets)):
                held = not line.startswith("\t!")
    return held


def files() -> List[str]:
    return sorted(name for name in os.listdir(FOLDER) if not name.startswith("."))


def read(file: str) -> Entry:
    with open(f"{FOLDER}/{file}", "rb") as stream:
        entry = parsed(stream.read())
    if entry["format"] != FORMAT:
        raise ValueError(f"{file} is in format {entry['format']}, and this program reads format {FORMAT}")
    return {**entry, "file": file}


def parsed(content: bytes) -> Entry:
    return dict(json.loads(re.sub(rb"\A(#.*\n)*", b"", content).decode()))


def runnable(entry: Entry) -> str:
    """Where sudo has patterns of its own, it checks a command role's arguments itself."""
    return str(entry["command"][0] if entry.get("direct") else f"{FOLDER}/{entry['file']}")


def log(user: str, entry: Entry, arguments: Sequence[str], result: str, reason: str = "") -> None:
    given = {argument.partition("=")[0] for argument in arguments}
    parameters = entry.get("parameters", {}).items()
    defaults = [f"{name}={one['default']}" for name, one in parameters if "default" in one and name not in given]
    # Each is cut by itself, or a long value would hide the others.
    shown = [cut(quoted(argument), LONGEST_LOGGED // 5) for argument in [*arguments, *defaults]]
    fields = {
        "user": user,
        "result": result,
        "command": cut(" ".join([NAME, entry["name"], *shown]), LONGEST_LOGGED),
        "reason": cut(reason, LONGEST_LOGGED // 5),
        "runas": entry["runas"],
        "program": runnable(entry) if "file" in entry else "",
    }
    syslog.openlog(NAME, syslog.LOG_PID, syslog.LOG_AUTHPRIV)
    syslog.syslog(
        syslog.LOG_NOTICE, json.dumps({key: printable(text) for key, text in fields.items()}, ensure_ascii=False)
    )


def cut(text: str, length: int) -> str:
    return text if len(text) <= length else text[:length] + "..."


def quoted(argument: str) -> str:
    return argument if re.fullmatch(r"[^\s'\"]+", argument) else repr(argument)


def printable(text: str) -> str:
    return UNPRINTABLE.sub("?", text)


def own_name() -> str:
    return os.fsencode(pwd.getpwuid(os.getuid()).pw_name).decode("utf-8", "replace")


def encoded(text: str) -> bytes:
    """Whatever the caller's locale is."""
    return text.encode("utf-8", "surrogateescape")


def has_terminal() -> bool:
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return True


def take_terminal() -> None:
    fcntl.ioctl(0, termios.TIOCSCTTY, 0)


def say(text: str, descriptor: int = 1) -> None:
    with contextlib.suppress(OSError), open(descriptor, "wb", closefd=False) as stream:
        stream.write(encoded(text + "\n"))


def fail(message: str, status: int = REFUSED) -> NoReturn:
    say(f"{NAME}: {printable(message)}", 2)
    raise SystemExit(status)


if __name__ == "__main__":
    main()
