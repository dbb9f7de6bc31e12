"""Commands that amount to root. This is a safety net for well-known cases, not a proof."""

import os
import re
from typing import Iterable, Iterator, Sequence

from .._base import values
from .._base.errors import Refusal
from .._formats.sudoers_writer import Command
from .._host.machine import PATH, Host

ALWAYS = {
    "is a shell": "sh ash bash busybox csh dash fish ksh mksh rbash tcsh zsh",
    "is an interpreter": "awk expect gawk guile irb lua mawk node nodejs perl php pypy python ruby tclsh",
    "is an editor": "ed editor emacs ex joe mcedit nano nvim pico rvim sudoedit vi view vigr vim vimdiff vipw visudo",
    "is a pager": "less man more most pager pg",
    "opens a shell": "chroot doas gdb login nsenter pkexec run0 runuser screen script su sudo sulogin tmux unshare",
    "is Cockpit's bridge, which is all of root and belongs under 'superuser'": "cockpit-bridge",
}
# These run whatever follows them, so that command is judged too.
WRAPPERS = "chrt env flock ionice nice nohup setpriv setsid stdbuf strace systemd-run taskset time timeout watch xargs"
WITH_FREE_ARGUMENTS = {
    "can run any program": WRAPPERS + " ansible ansible-playbook at crontab docker find git journalctl machinectl"
    " make podman rsync scp service ssh systemctl tar tcpdump zip",
    "can read or write any file": "cat chgrp chmod chown cp curl dd head install ln mount mv sed setfacl tail tee wget",
    "can install any software": "apt apt-get dnf dpkg insmod modprobe npm pacman pip rpm snap yum zypper",
    "can change any account": "adduser chpasswd gpasswd groupmod passwd useradd usermod",
}
WITH_THESE_ARGUMENTS = {
    "can set root's password": r"passwd( root)?|chpasswd.*",
    "can run any program from its input": r"crontab( -u root)?( -e| -)?|at .*",
    "opens a shell": r"systemd-run( .*)? (--shell|-S)( .*)?|machinectl( .*)? shell( .*)?",
    "writes to a file that grants root": r"tee( .*)? /etc/(sudoers|passwd|shadow|cron|pam\.d|systemd).*",
}
POWER_COMMANDS = ("halt", "poweroff", "reboot", "shutdown")  # links to systemctl that do only what they say
PAGING = re.compile(r"status|show|cat|help|list-.*")
ROOT_SHELL_UNITS = re.compile(r"(debug-shell|emergency|rescue)(\.service|\.target)?")


def reason(host: Host, command: Command) -> str:
    """Why whoever may run this as root has all of root; empty if no reason is known."""
    program = command.words[0]
    if program == "ALL":
        return "it is every command"
    if program.endswith("/") or re.search(r"^\^|[*?\[]", program):
        folder = re.sub(r"[*?\[].*", "", program).rpartition("/")[0]
        is_system = program.startswith("^") or any((path + "/").startswith(folder + "/") for path in PATH)
        if is_system:
            return "it covers a folder of system programs"
        covered = filter(host.is_program, host.glob(program + "*" * program.endswith("/")))
        reasons = (_of_program(host, path, command) for path in covered)
        return host.writable_by_others(folder) or next(filter(None, reasons), "")
    return _of_program(host, program, command)


def _of_program(host: Host, program: str, command: Command) -> str:
    target = host.real_path(program) if host.is_link(program) else program
    for path in [program] if target == program or os.path.basename(program) in POWER_COMMANDS else [program, target]:
        found = _by_name(path, command)
        if found:
            return f"{os.path.basename(path)} {found}"
    wrapped = command.words[1:] if os.path.basename(program) in WRAPPERS.split() else []
    return next(
        filter(None, (host.writable_by_others(path) for path in [program, *wrapped] if path.startswith("/"))), ""
    )


def refuse_root(host: Host, command: Command) -> None:
    found = reason(host, command)
    if found:
        raise _refusal(command, found)


def refusals_by_name(commands: Iterable[Command]) -> Iterator[Refusal]:
    """What amounts to root on any host."""
    for command in commands:
        found = _by_name(command.words[0], command)
        if found:
            yield _refusal(command, f"{os.path.basename(command.words[0])} {found}")


def _refusal(command: Command, found: str) -> Refusal:
    cure = f"amounts to root: {found}. Narrow it, or say allow_root_equivalent: true."
    return values.refused(command.where, str(command), cure)


def _by_name(path: str, command: Command) -> str:
    folder, _slash, file_name = path.rpartition("/")
    name = re.sub(r"[-.]?[0-9][0-9.]*$|\.(basic|tiny|nox|gtk3)$", "", file_name)
    arguments = command.words[1:]
    always = next((why for why, names in ALWAYS.items() if name in names.split()), "")
    if always or folder not in PATH:  # elsewhere, "install" or "mount" is just a script's name
        return always
    if command.open_ended:
        found = next((why for why, names in WITH_FREE_ARGUMENTS.items() if name in names.split()), "")
        return found and f"with free arguments {found}"
    line = " ".join([name, *arguments])
    fixed = next((why for why, pattern in WITH_THESE_ARGUMENTS.items() if re.fullmatch(pattern, line)), "")
    if fixed:
        return fixed
    if name in WRAPPERS.split():
        inner = (
            _by_name(word if "/" in word else "/bin/" + word, Command(arguments[place:]))
            for place, word in enumerate(arguments)
        )
        return next((f"runs a program that {found}" for found in inner if found), "")
    return _of_systemd(name, [word for word in arguments if not word.startswith("-")], "--no-pager" not in arguments)


def _of_systemd(name: str, operands: Sequence[str], pages: bool) -> str:
    if name == "systemctl" and "edit" in operands:
        return "edit opens an editor"
    if name == "systemctl" and any(ROOT_SHELL_UNITS.fullmatch(word) for word in operands):
        return "would open a root shell on the console"
    if pages and (name == "journalctl" or (name == "systemctl" and any(map(PAGING.fullmatch, operands or ["help"])))):
        return "opens a pager unless it is given --no-pager"
    return ""
