# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Run a task that was delegated to you.

cockpit-task                          list what you may run
cockpit-task APP.TASK [NAME=VALUE]... run a task
cockpit-task ROLE [ARGUMENT]...       run the program of a command role
cockpit-task --check ...              run nothing, and print as JSON what is wrong with the values
"""

# The docstring above is the program's help text. This file is installed by itself, so it imports nothing of ours.
#
# Each task is an executable file in FOLDER, called its entry. An entry holds JSON, and its "#!" line names this
# program as its interpreter. sudo decides who may run which entry. So one call runs this program twice:
#
# 1. As the caller, `call_through_sudo` finds the entry and asks sudo to run it. This side decides nothing.
# 2. Behind sudo, `run_entry` checks the arguments and runs the command. This side trusts only the entry.
#
# A task's entry has "parameters". A command role has one entry for each pattern, with "arguments" in their place:
# a regular expression for all the arguments. Such an entry is "direct" if sudo itself can match that expression.
# Then sudo runs the role's program, and the entry is never run.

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
from typing import Any, AnyStr, Dict, List, NamedTuple, NoReturn, Optional, Sequence

TaskEntry = Dict[str, Any]
Problems = Dict[str, str]  # by the name of the parameter, or under WHOLE_CALL

NAME = "cockpit-task"
PROGRAM = "/usr/local/bin/" + NAME
FOLDER = "/usr/local/libexec/" + NAME
FORMAT = 1
PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
WHOLE_CALL = ""  # the key of a problem that belongs to no single parameter

# A placeholder in a task's command, such as {unit}. The group is the parameter's name.
PLACEHOLDER = re.compile(r"\{([A-Za-z_][A-Za-z0-9_-]*)\}")
# Control characters, Unicode's line and paragraph separators, and the surrogates that stand for invalid UTF-8.
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")

MAX_VALUE_CHARACTERS = 4096
MAX_ARGUMENTS_BYTES = 65536
MAX_SHOWN_ARGUMENT = 100
MAX_LOGGED_COMMAND = 1000
MAX_LOGGED_DETAIL = 200  # for one argument, and for the reason
MATCH_SECONDS = 0.5  # of processor time

STDIN = 0
STDOUT = 1
STDERR = 2

EXIT_REFUSED = 2
EXIT_CANNOT_RUN = 126
EXIT_INTERRUPTED = 128 + signal.SIGINT


class CheckedCall(NamedTuple):
    """The result of checking a call's arguments: either a command line or problems, never both."""

    command: List[str]
    problems: Problems


class ListedCommand(NamedTuple):
    """One command in the output of `sudo -ll`. Commands sort in sudo's order."""

    line_number: int
    command: str  # without backslashes, so that it does not matter how sudo escapes it
    runas_users: Sequence[str]
    is_allowed: bool  # False for a denial


class Listing(NamedTuple):
    """The commands in the output of `sudo -ll`, indexed so that each entry is compared with only a few."""

    by_name: Dict[str, List[ListedCommand]]  # the key is what `without_entry_folder` makes of the command
    with_wildcards: List[ListedCommand]


def main() -> None:
    """Do what the command line asks for."""
    # Read the arguments as UTF-8, whatever the locale is.
    words = [os.fsencode(word).decode("utf-8", "surrogateescape") for word in sys.argv[1:]]
    first, *rest = words or [""]
    try:
        # Each task is an executable file whose "#!" line calls this program with --entry.
        if first == "--entry" and rest:
            run_entry(rest[0], rest[1:])
        elif first == "--check" and rest:
            print_problems(rest[0], rest[1:])
        elif first in ("-h", "--help"):
            print_line(__doc__.rstrip())
        elif first:
            call_through_sudo(first, rest)
        else:
            print_line("\n".join(list_tasks()))
    except KeyboardInterrupt:
        raise SystemExit(EXIT_INTERRUPTED) from None
    except (OSError, ValueError, KeyError, re.error) as error:
        fail(f"{error}. Ask an administrator to apply the policy again.", EXIT_CANNOT_RUN)


# Behind sudo


def run_entry(path: str, arguments: Sequence[str]) -> NoReturn:
    """Check the arguments against the entry (a task's file) at `path`, log the decision, and exec its command.

    Only the file name is taken from `path`. The entry is always read from FOLDER, where only root can write.
    """
    # The caller may have blocked the signal that ends a slow match.
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    real_path = os.path.realpath(to_bytes(path)).decode()
    entry = read_entry(os.path.basename(real_path))
    account = pwd.getpwnam(os.fsdecode(to_bytes(entry["runas"])))
    # Refuse if sudo should have run the program itself ("direct"), or did not switch to the task's user.
    if entry.get("direct") or account.pw_uid != os.geteuid():
        fail(f"Call this as '{NAME} {entry['name']}'.")

    caller = os.environb.get(b"SUDO_USER", b"").decode("utf-8", "replace")
    if not caller:
        caller = current_user_name()
    command, problems = check_call(entry, arguments)
    if problems:
        reason = summarize_problems(problems)
        log_call(caller, entry, arguments, "refused", reason)
        fail(reason)
    log_call(caller, entry, arguments, "allowed")

    reset_process_state()
    environment = clean_environment(account, caller)
    try:
        os.execve(to_bytes(command[0]), [to_bytes(word) for word in command], environment)
    except OSError as error:
        fail(f"{command[0]} cannot be run: {error.strerror}.", EXIT_CANNOT_RUN)


def summarize_problems(problems: Problems) -> str:
    """Return the problem of the whole call if there is one, and otherwise those of all the parameters."""
    if WHOLE_CALL in problems:
        return problems[WHOLE_CALL]
    return " ".join(f"{name}: {problem}" for name, problem in problems.items())


def reset_process_state() -> None:
    """Keep the command from inheriting the caller's working folder, umask and ignored signals."""
    os.chdir("/")
    os.umask(0o022)
    for signal_number in range(1, signal.NSIG):
        if signal.getsignal(signal_number) == signal.SIG_IGN:
            signal.signal(signal_number, signal.SIG_DFL)


def clean_environment(account: pwd.struct_passwd, caller: str) -> Dict[bytes, bytes]:
    """Return the whole environment of a command that runs as `account`. None of the caller's variables is in it."""
    return {
        b"HOME": os.fsencode(account.pw_dir),
        b"USER": os.fsencode(account.pw_name),
        b"LOGNAME": os.fsencode(account.pw_name),
        b"PATH": os.fsencode(PATH),
        b"LANG": b"C.UTF-8",
        b"SUDO_USER": to_bytes(caller),
    }


# Checking arguments


def check_call(entry: TaskEntry, arguments: Sequence[str]) -> CheckedCall:
    """Check a call's arguments against a task or a role's pattern, and return the command line or the problems."""
    if is_command_role(entry):
        return check_role_arguments(entry, arguments)
    return check_task_arguments(entry, arguments)


def check_role_arguments(entry: TaskEntry, arguments: Sequence[str]) -> CheckedCall:
    """Allow the arguments if, joined by spaces as sudo joins them, they match the role's regular expression."""
    line = to_bytes(" ".join(arguments))
    if len(line) > MAX_ARGUMENTS_BYTES or match_problem(to_bytes(entry["arguments"]), line):
        return CheckedCall([], {WHOLE_CALL: "These arguments are not allowed."})
    return CheckedCall([*entry["command"], *arguments], {})


def check_task_arguments(entry: TaskEntry, arguments: Sequence[str]) -> CheckedCall:
    """Read NAME=VALUE arguments, add the defaults, and allow the call if every parameter has a valid value."""
    parameters = entry["parameters"]
    problems: Problems = {}
    values: Dict[str, str] = {}
    for argument in arguments:
        name, equals_sign, value = argument.partition("=")
        if not equals_sign or name not in parameters:
            problems[WHOLE_CALL] = f"{argument[:MAX_SHOWN_ARGUMENT]!r} is not known. Usage: {usage(entry)}"
        elif name in values:
            problems[name] = "Give it once."
        values[name] = value

    for name, parameter in parameters.items():
        if name not in values:
            values[name] = parameter.get("default", "")
        problem = value_problem(parameter, values[name])
        if problem and name not in problems:
            problems[name] = problem

    if problems:
        return CheckedCall([], problems)
    return CheckedCall(fill_placeholders(entry["command"], values), {})


def fill_placeholders(command: Sequence[str], values: Dict[str, str]) -> List[str]:
    """Replace each {NAME} in a command with its value. One pass does it, so a {NAME} inside a value stays as it is."""
    return [PLACEHOLDER.sub(lambda placeholder: values[placeholder.group(1)], word) for word in command]


def value_problem(parameter: TaskEntry, value: str, seconds: float = MATCH_SECONDS) -> str:
    """Return why a parameter does not accept a value, or "" if it does. `seconds` limits the pattern's match."""
    # With an empty value, the text after the placeholder would start the argument, and that might be an option.
    if not value:
        return "Give a value."
    if "choices" in parameter:
        if value in parameter["choices"]:
            return ""
        return f"Choose one of {', '.join(parameter['choices'])}."
    if value.startswith("-"):
        return "It cannot start with '-'."
    if len(value) > MAX_VALUE_CHARACTERS or UNPRINTABLE.search(value):
        return f"It must be one line of UTF-8 text, of up to {MAX_VALUE_CHARACTERS} characters."
    return match_problem(parameter["pattern"], value, seconds)


def match_problem(pattern: AnyStr, text: AnyStr, seconds: float = MATCH_SECONDS) -> str:
    """Return "" if the whole text matches the pattern within `seconds` of processor time, and otherwise why not."""

    def raise_timeout(_signal_number: int, _frame: object) -> None:
        raise TimeoutError

    compiled = re.compile(pattern, re.ASCII | re.DOTALL)
    previous_handler = signal.signal(signal.SIGPROF, raise_timeout)
    try:
        # The timer may fire at any point until it is stopped, so stopping it is inside the outer `try` too.
        try:
            signal.setitimer(signal.ITIMER_PROF, seconds)
            if compiled.fullmatch(text):
                return ""
            return f"It must match {pattern!s}"
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    except TimeoutError:
        return "It took too long to check."
    finally:
        signal.signal(signal.SIGPROF, previous_handler)


# As the caller


def call_through_sudo(name: str, arguments: Sequence[str]) -> NoReturn:
    """Replace this process with sudo, asking it to run the task or command role of this name."""
    entry = choose_entry(name, arguments)
    # If no line from sudo or from `run_entry` follows this one in the log, sudo refused without logging it.
    log_call(current_user_name(), entry, arguments, "asked")

    sudo_options = []
    if entry["runas"] != "root":
        sudo_options = ["-u", entry["runas"]]
    command = [entry["sudo"], *sudo_options, "--", program_for_sudo(entry), *arguments]
    argv = [to_bytes(word) for word in command]

    # An old sudo drops signals that come from its own process group, as those of a calling script do.
    if entry.get("needs_own_group") and not has_terminal() and os.getpgrp() != os.getpid():
        os.setpgid(0, 0)
    # Python ignores these two signals, and sudo would inherit that.
    for signal_number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(signal_number, signal.SIG_DFL)
    os.execv(argv[0], argv)


def print_problems(name: str, arguments: Sequence[str]) -> None:
    """Print, as JSON, the program that sudo would be asked to run and what is wrong with the arguments."""
    entry = choose_entry(name, arguments)
    answer = {"program": program_for_sudo(entry), "problems": check_call(entry, arguments).problems}
    print_line(json.dumps(answer))


def choose_entry(name: str, arguments: Sequence[str]) -> TaskEntry:
    """Return the entry (the file that defines a task or a role's pattern) for a call. Exit if none has this name.

    A command role has an entry for each pattern. Of those, prefer the ones that sudo lists for the caller, and then
    one that accepts the arguments.
    If none accepts them, return the first.
    """
    # A file is named NAME.CHECKSUM.
    entries = [read_entry(file) for file in entry_file_names() if file.rpartition(".")[0] == name]
    if not entries:
        log_call(current_user_name(), {"name": name, "runas": ""}, arguments, "refused", "There is no such task.")
        fail(f"There is no task {name!r}. Run {NAME} alone to see yours.")

    if len(entries) > 1:
        listing = parse_listing(sudo_listing(entries[0]["sudo"], may_prompt=False))
        allowed_entries = [entry for entry in entries if is_allowed_by_listing(entry, listing)]
        if allowed_entries:
            entries = allowed_entries

    fallback, *alternatives = entries
    for entry in alternatives:
        if not check_call(entry, arguments).problems:
            return entry
    return fallback


def list_tasks() -> List[str]:
    """Return the lines that tell the caller which tasks and command roles sudo allows them."""
    entries = [read_entry(file) for file in entry_file_names()]
    output = ""
    if entries:
        output = sudo_listing(entries[0]["sudo"], may_prompt=os.isatty(STDIN))
    listing = parse_listing(output)

    lines = []
    for entry in entries:
        if is_allowed_by_listing(entry, listing):
            lines += describe_entry(entry)
    if not output:
        return ["sudo lists nothing for you. It shows some rules only after your password."]
    if not lines:
        lines = ["No task is delegated to you."]
    return [*lines, "", "'sudo -l' lists your plain commands and files."]


def describe_entry(entry: TaskEntry) -> List[str]:
    """Return the usage line of a task or role, followed by indented lines for its description, user and parameters."""
    details = []
    if entry.get("description"):
        details.append(entry["description"])
    if entry["runas"] != "root":
        details.append(f"Runs as {entry['runas']}.")
    for name, parameter in entry.get("parameters", {}).items():
        details.append(f"{name}: {describe_parameter(parameter)}")
    return [usage(entry), *("    " + detail for detail in details)]


def usage(entry: TaskEntry) -> str:
    """Return the line that shows how to call a task, or one pattern of a command role."""
    if is_command_role(entry):
        return f"{NAME} {entry['name']} ARGUMENT...  (matching {entry['pattern']})"
    words = []
    for name, parameter in entry["parameters"].items():
        if "default" in parameter:
            words.append(f"[{name}=...]")
        else:
            words.append(f"{name}=...")
    return " ".join([NAME, entry["name"], *words])


def describe_parameter(parameter: TaskEntry) -> str:
    """Return a parameter's description, allowed values and default, on one line."""
    parts = []
    if parameter.get("description"):
        parts.append(parameter["description"])
    if parameter.get("choices"):
        parts.append(" or ".join(parameter["choices"]))
    else:
        parts.append(f"matching {parameter['pattern']}")
    if "default" in parameter:
        parts.append(f"by default {parameter['default']}")
    return "; ".join(parts)


# Asking sudo what the caller may run


def sudo_listing(sudo: str, may_prompt: bool) -> str:
    """Return the output of `sudo -ll` for the caller, or "" if sudo refuses to list their rules.

    Our rules turn requiretty off for their commands, but cannot do so for a listing. So if sudo demands a terminal,
    ask again with a new one.
    """
    result = run_sudo_list(sudo, may_prompt, terminal=None)
    if b"must have a tty" in result.stdout:
        _master, terminal = os.openpty()
        result = run_sudo_list(sudo, may_prompt, terminal)
    if result.returncode != 0:
        return ""
    return result.stdout.decode("utf-8", "replace")


def run_sudo_list(sudo: str, may_prompt: bool, terminal: Optional[int]) -> "subprocess.CompletedProcess[bytes]":
    """Run `sudo -ll` once. If `terminal` is given, it becomes sudo's input and controlling terminal."""
    if may_prompt:
        command = [sudo, "-ll"]
        stderr = None  # the caller must see the prompt
    else:
        command = [sudo, "-n", "-ll"]
        stderr = subprocess.STDOUT
    before_exec = None
    if terminal is not None:
        before_exec = make_stdin_controlling_terminal
    return subprocess.run(
        command,
        stdin=terminal,
        stdout=subprocess.PIPE,
        stderr=stderr,
        env={"LC_ALL": "C", "PATH": PATH},
        start_new_session=terminal is not None,
        preexec_fn=before_exec,
        check=False,
    )


def parse_listing(output: str) -> Listing:
    """Return the commands in the output of `sudo -ll`.

    There, each rule has a "RunAsUsers:" line and then its commands, one on each line after a tab. A "!" marks a denial.
    """
    listing = Listing({}, [])
    runas_users: List[str] = []
    for number, line in enumerate(output.splitlines()):
        if line.startswith("    RunAsUsers:"):
            runas_users = line.partition(": ")[2].split(", ")
        elif line.startswith("\t"):
            command = line.strip().lstrip("!").replace("\\", "")
            listed = ListedCommand(number, command, runas_users, is_allowed=not line.startswith("\t!"))
            listing.by_name.setdefault(without_entry_folder(command), []).append(listed)
            if any(character in command for character in "*?["):
                listing.with_wildcards.append(listed)
    return listing


def is_allowed_by_listing(entry: TaskEntry, listing: Listing) -> bool:
    """Return True if the last command in `sudo -ll` that covers a task or a role's pattern allows it."""
    rule = entry["rule"].replace("\\", "")
    candidates = []
    for name in (rule, "ALL"):
        candidates += listing.by_name.get(without_entry_folder(name), [])
    if entry.get("direct"):
        candidates += listing.by_name.get(without_entry_folder(entry["command"][0]), [])
    else:
        candidates += listing.with_wildcards

    for listed in sorted(candidates, reverse=True):
        if command_covers_entry(listed.command, listed.runas_users, entry, rule):
            return listed.is_allowed
    return False


def command_covers_entry(command: str, runas_users: Sequence[str], entry: TaskEntry, rule: str) -> bool:
    """Return True if `command`, one line of `sudo -ll`, applies to an entry. The caller tells grants from denials.

    `entry` is the JSON that defines a task, or one argument pattern of a command role (see the top of this file).
    `rule` is the sudoers command that grants the entry. The folder of an entry's file is ignored in the comparison.
    For a "direct" entry, sudo runs the role's program instead of the entry's file.

    ALL and wildcards count only if `runas_users`, from the listed rule, include the user that the entry runs as.
    """
    if without_entry_folder(command) == without_entry_folder(rule):
        return True
    is_direct = entry.get("direct")
    if is_direct and command == entry["command"][0]:  # the role's program, with any arguments
        return True
    if command == "ALL" or (not is_direct and fnmatch.fnmatchcase(rule, command)):
        return entry["runas"] in runas_users or "ALL" in runas_users
    return False


def without_entry_folder(command: str) -> str:
    """Return what follows "/cockpit-task/" in a command, which for a task is its file's name, or else the command."""
    return command.rpartition(f"/{NAME}/")[2]


def has_terminal() -> bool:
    """Return True if this process has a controlling terminal."""
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return True


def make_stdin_controlling_terminal() -> None:
    """Attach a child that has just started a session to the terminal that is its input."""
    fcntl.ioctl(STDIN, termios.TIOCSCTTY, 0)


# Entries


def entry_file_names() -> List[str]:
    """Return the names of the files in FOLDER, sorted and without hidden ones."""
    return sorted(name for name in os.listdir(FOLDER) if not name.startswith("."))


def read_entry(file_name: str) -> TaskEntry:
    """Read a task's or role's file from FOLDER, and add its name under "file". Raise ValueError for another format."""
    with open(f"{FOLDER}/{file_name}", "rb") as stream:
        entry = parse_entry(stream.read())
    if entry["format"] != FORMAT:
        raise ValueError(f"{file_name} is in format {entry['format']}, and this program reads format {FORMAT}")
    return {**entry, "file": file_name}


def parse_entry(content: bytes) -> TaskEntry:
    """Parse an entry's file: lines that start with "#", and then a JSON object."""
    without_comments = re.sub(rb"\A(#.*\n)*", b"", content)
    return dict(json.loads(without_comments.decode()))


def is_command_role(entry: TaskEntry) -> bool:
    """Return True if the entry is one pattern of a command role, and False if it is a task."""
    return "arguments" in entry


def program_for_sudo(entry: TaskEntry) -> str:
    """Return what sudo is asked to run: the role's program if sudo checks the arguments, or else the entry's file."""
    if entry.get("direct"):
        return str(entry["command"][0])
    return f"{FOLDER}/{entry['file']}"


# The log and the output


def log_call(user: str, entry: TaskEntry, arguments: Sequence[str], result: str, reason: str = "") -> None:
    """Write one line of JSON about a call to the authentication log. `result` is "asked", "allowed" or "refused"."""
    fields = {
        "user": user,
        "result": result,
        "command": command_for_log(entry, arguments),
        "reason": shorten(reason, MAX_LOGGED_DETAIL),
        "runas": entry["runas"],
        "program": "",
    }
    if "file" in entry:  # there is none if the caller named a task that does not exist
        fields["program"] = program_for_sudo(entry)
    printable_fields = {key: printable(text) for key, text in fields.items()}
    syslog.openlog(NAME, syslog.LOG_PID, syslog.LOG_AUTHPRIV)
    syslog.syslog(syslog.LOG_NOTICE, json.dumps(printable_fields, ensure_ascii=False))


def command_for_log(entry: TaskEntry, arguments: Sequence[str]) -> str:
    """Return the call as the log shows it: with the defaults that apply, and cut to a limited length."""
    given_names = {argument.partition("=")[0] for argument in arguments}
    all_arguments = list(arguments)
    for name, parameter in entry.get("parameters", {}).items():
        if "default" in parameter and name not in given_names:
            all_arguments.append(f"{name}={parameter['default']}")
    # Each argument is shortened by itself, so that a long value cannot hide the others.
    words = [shorten(quote(argument), MAX_LOGGED_DETAIL) for argument in all_arguments]
    return shorten(" ".join([NAME, entry["name"], *words]), MAX_LOGGED_COMMAND)


def shorten(text: str, length: int) -> str:
    """Cut text that is longer than `length`, and mark the cut with "..."."""
    if len(text) <= length:
        return text
    return text[:length] + "..."


def quote(argument: str) -> str:
    """Quote an argument if it is empty, or if it holds white space or a quotation mark."""
    if re.fullmatch(r"[^\s'\"]+", argument):
        return argument
    return repr(argument)


def printable(text: str) -> str:
    """Replace with "?" each character that could forge a line of the log or control a terminal."""
    return UNPRINTABLE.sub("?", text)


def current_user_name() -> str:
    """Return the name of the process's real user, read as UTF-8 whatever the locale is."""
    return os.fsencode(pwd.getpwuid(os.getuid()).pw_name).decode("utf-8", "replace")


def to_bytes(text: str) -> bytes:
    """Encode text as UTF-8 whatever the caller's locale is. Bytes that were not valid UTF-8 come back unchanged."""
    return text.encode("utf-8", "surrogateescape")


def print_line(text: str, descriptor: int = STDOUT) -> None:
    """Write text and a line break as UTF-8. A closed output is no error."""
    with contextlib.suppress(OSError), open(descriptor, "wb", closefd=False) as stream:
        stream.write(to_bytes(text + "\n"))


def fail(message: str, status: int = EXIT_REFUSED) -> NoReturn:
    """Print an error message, and exit."""
    print_line(f"{NAME}: {printable(message)}", STDERR)
    raise SystemExit(status)


if __name__ == "__main__":
    main()
