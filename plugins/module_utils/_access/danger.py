"""Commands that amount to root. This is a safety net for well-known cases, not a proof."""

import itertools
import os
import re
from typing import Callable, Iterable, Iterator, List, Sequence

from .._base import values
from .._base.errors import Refusal
from .._formats.sudo_pattern import Pattern
from .._formats.sudoers_writer import Command
from .._host.commands import PATH
from .._host.machine import Host

ALWAYS = {
    "is a shell": "sh ash bash busybox csh dash fish ksh mksh rbash tcsh zsh",
    "is an interpreter": "awk expect gawk guile irb lua mawk node nodejs perl php platform-python pypy python ruby"
    " tclsh",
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
    "can install any software": "apt apt-get bootc dnf dpkg insmod microdnf modprobe npm pacman pip rpm rpm-ostree"
    " snap transactional-update yum zypper",
    "can change any account": "adduser chpasswd gpasswd groupmod passwd useradd usermod",
}
# Whoever decides what is in one of these is root.
TRUSTED = (
    r"(/etc/(sudo|passwd|shadow|group|gshadow|cron|anacrontab|pam\.|security|systemd|polkit-1|ssh/|profile|bash|environment"
    r"|ld\.so|init\.d|rc\.local|logrotate|udev|apt/|dnf/|yum|nsswitch|fstab|modprobe|tmpfiles|update-motd|dbus-1)"
    r"|/root/(\.|$)|/var/spool/cron|/run/systemd|/boot/|(/usr(/local)?)?/(s?bin|lib(exec|64)?)(/|$)).*"
)
# Whoever may edit one of these is root too, or can become any user.
ALSO_TRUSTED = (
    r"/etc/(cockpit/(cockpit\.conf|.*\.json)|ansible/|crypttab|default/(grub|cron|ssh)|doas|e-smith/|exports|grub|incron"
    r"|initramfs|kernel/|krb5|ldap|NetworkManager/dispatcher|network/|perl/|python|rc[0-6S]?\.d|selinux/|skel/|sssd/|sysctl"
    r"|xinetd|zsh).*|/(dev|proc|sys|root)/.*|/usr(/local)?/(share/(cockpit|polkit-1|dbus-1)|etc/(sudo|pam\.)).*"
    r"|/var/lib/(cockpit-access|dpkg|nethserver|polkit-1|sss)/.*|/run/cockpit.*"
    r"|.*/\.(ssh/.*|k5login|bashrc|bash_profile|profile|zshrc)"
)
WITH_THESE_ARGUMENTS = {
    "can set root's password": r"passwd( --)?( root)?|chpasswd.*",
    "joins a group that has root": r"(usermod|gpasswd -a|adduser)( .*)? (\S*,)?(sudo|wheel|docker|disk|lxd)([ ,].*)?",
    "gives away a file that grants root": rf"chown( -\S+)* (?!root\b|0\b|[-:])\S+( .*)? {TRUSTED}",
    "can run any program from its input": r"crontab( -u root)?( -e| -)?|at .*",
    "opens a shell": r"systemd-run( .*)? (--shell|-S)( .*)?|machinectl( .*)? shell( .*)?",
    "writes to a file that grants root": r"(tee( .*)? |dd(?!.* if=)( .*)? of=|(cp|install)( .*)? /dev/stdin )"
    + TRUSTED,
}
POWER_COMMANDS = ("halt", "poweroff", "reboot", "shutdown")  # links to systemctl that do only what they say
PAGING = re.compile(r"status|show|cat|help|list-.*")
ROOT_SHELL_UNITS = re.compile(r"(debug-shell|emergency|rescue|runlevel1)(\.service|\.target)?")
PAGER_REASONS = ("is a pager", "opens a pager unless it is given --no-pager")
# Given a script first, these only run it.
SCRIPT_RUNNERS = "sh ash bash dash ksh zsh lua node nodejs perl php platform-python pypy python ruby tclsh"
OTHER_USER = re.compile(
    r"(?:su|runuser)(?: -| -l| --login| (?:-s|--shell) \S+)* (?!-)(\S+)(?: -| -l| (?:-s|--shell) \S+)*(?: -c .*)?"
    r"|(?:runuser|sudo)(?: -[iHn])* -i?u (\S+)(?: -i| -s|(?: --)? /.*)?"
    r"|passwd(?: --)? (?!-)(\S+)"
)
SWITCHERS = ("passwd", "runuser", "su", "sudo")

Control = Callable[[str], str]  # how someone can change what is at a path; empty if they cannot


def reason(host: Host, command: Command, controls: Control) -> str:
    """Why whoever may run this as root has all of root; empty if no reason is known."""
    program = command.words[0]
    if program == "ALL":
        return "it is every command"
    if program == "sudoedit":
        paths = [*command.words[1:], *(host.real_path(path) for path in command.words[1:] if path.startswith("/"))]
        found = _by_name(program, command._replace(words=[program, *paths]))
        return f"sudoedit {found}" if found else ""
    if program.endswith("/") or re.search(r"^\^|[*?\[]", program):
        return _of_many(host, command, controls)
    target = host.real_path(program) if host.is_link(program) else program
    for path in [program] if target == program or os.path.basename(program) in POWER_COMMANDS else [program, target]:
        found = _by_name(path, command)
        if found:
            return f"{os.path.basename(path)} {found}"
    code = [*code_of(command), *code_of(command._replace(words=[target, *command.words[1:]]))]
    return next(filter(None, map(controls, dict.fromkeys(code))), "")


def _of_many(host: Host, command: Command, controls: Control) -> str:
    """A folder, a wildcard or a regular expression is judged by the programs that it covers, and by who can add one."""
    program = command.words[0]
    if program.startswith("^"):
        folder = re.split(r"[^\w/-]", program[1:])[0].rpartition("/")[0]
        folders = filter(None, dict.fromkeys([*PATH, folder]))
        paths = [path for one in folders for path in host.entries(one) if Pattern(program).has_program([path])]
    else:
        folder, paths = (
            re.sub(r"[*?\[].*", "", program).rpartition("/")[0],
            host.glob(program + "*" * program.endswith("/")),
        )
    covered = (path for path in sorted(paths) if host.is_program(path) and not re.search(r"[*?\[]", path))
    reasons = (reason(host, command._replace(words=[path, *command.words[1:]]), controls) for path in covered)
    return (folder and controls(folder)) or next(filter(None, reasons), "")


def code_of(command: Command) -> List[str]:
    """The files that run: the program, the script that it is given, or what it wraps."""
    program, *arguments = command.words
    inner = [path for one in wrapped(command) if one.words[0].startswith("/") for path in code_of(one)]
    return [path for path in [program, *_script(program, arguments)[:1], *inner] if path.startswith("/")]


def wrapped(command: Command) -> Iterator[Command]:
    """What a wrapper may run: any of its words, up to a path that cannot be an option's value."""
    words, name = command.words, name_of(command.words[0])
    paths = [place for place, word in enumerate(words) if place and word.startswith("/")]
    lock = paths[0] if name == "flock" and paths else None
    for place in range(1, len(words)) if name in WRAPPERS.split() else ():
        yield from [] if place == lock else [Command(words[place:])]
        if place in paths and place != lock and not re.fullmatch(r"-[A-Za-z]|--[a-z-]+", words[place - 1]):
            break


def files_named(host: Host, words: Sequence[str]) -> Iterator[str]:
    """The program, its interpreter, and any argument that is a path, such as a script."""
    yield from (path for word in words for path in (word, word.partition("=")[2]) if path.startswith("/"))
    interpreter = re.match(rb"#!\s*(/[!-~]+)", host.head(words[0]))
    if interpreter:
        yield interpreter.group(1).decode()


def other_user(command: Command) -> str:
    """The user other than root whom this only switches to, or whose password it sets."""
    found = not command.open_ended and OTHER_USER.fullmatch(" ".join([name_of(command.words[0]), *command.words[1:]]))
    name = "".join(found.groups("")) if found else ""
    return "" if name in ("root", "#0") else name


def name_of(path: str) -> str:
    """Without a version or a variant."""
    return re.sub(r"[-.]?[0-9][0-9.]*$|\.(basic|tiny|nox|gtk3|ws)$|-rs$", "", path.rpartition("/")[2])


def minds_arguments(path: str) -> bool:
    """Whether free arguments would make it amount to root."""
    return _by_name(path, Command([path], open_ended=True)).startswith("with free arguments")


def takes_names(words: Sequence[str]) -> bool:
    """Whether it changes the account, or installs the software, that it is given."""
    found = _by_name(words[0], Command(words[:1], open_ended=True))
    installs = len(words) < 3 or any(re.fullmatch(r"(re|local)?install|in|add|-[iSU]\w*", word) for word in words)
    return (found.endswith("account") and "-S" not in words) or (found.endswith("software") and installs)


def runs_text(command: Command) -> bool:
    """Whether it takes an argument for code."""
    return _by_name(command.words[0], command).endswith(("is a shell", "is an interpreter"))


def refuse_root(host: Host, command: Command) -> None:
    """For another user than root, only the access model can tell."""
    target = host.user(command.runas) if command.runas else None
    found = (
        reason(host, command, host.writable_by_others) if not command.runas or (target and not target.pw_uid) else ""
    )
    if found:
        raise _refusal(command, found)


def refusals_by_name(commands: Iterable[Command]) -> Iterator[Refusal]:
    """What amounts to root on any host."""
    for command in (command for command in commands if not command.runas):
        found = _by_name(command.words[0], command)
        if found:
            yield _refusal(command, f"{os.path.basename(command.words[0])} {found}")


def _refusal(command: Command, found: str) -> Refusal:
    cure = f"amounts to root: {found}. Narrow it, or say allow_root_equivalent: true."
    return values.refused(command.where, str(command), cure)


def _by_name(path: str, command: Command) -> str:
    folder, name, arguments = path.rpartition("/")[0], name_of(path), command.words[1:]
    if path == "sudoedit":
        is_wide = command.open_ended or any(re.fullmatch(f"{TRUSTED}|{ALSO_TRUSTED}", one) for one in arguments)
        return "edits a file that grants root" if is_wide else ""
    script = _script(path, arguments)
    if script:
        return _by_name(script[0], command._replace(words=script))
    if other_user(command._replace(words=[path, *arguments])):
        return ""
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
            _by_name(one.words[0] if "/" in one.words[0] else "/bin/" + one.words[0], one)
            for one in wrapped(command._replace(words=[path, *arguments]))
        )
        return next((f"runs a program that {found}" for found in inner if found), "")
    return _of_systemd(name, [word for word in arguments if not word.startswith("-")], "--no-pager" not in arguments)


def _script(program: str, arguments: Sequence[str]) -> Sequence[str]:
    """The script that an interpreter is given by its full path, with its arguments."""
    options = re.compile(r"-[BEIbu]+" if "python" in program else r"-[eux]+" if program.endswith("sh") else "")
    rest = list(itertools.dropwhile(options.fullmatch, arguments))
    is_fixed = rest and re.fullmatch(r"/(?!dev/|proc/)[^*?\[]*", rest[0]) and "/../" not in rest[0]
    return rest if is_fixed and name_of(program) in SCRIPT_RUNNERS.split() else []


def _of_systemd(name: str, operands: Sequence[str], pages: bool) -> str:
    if name == "systemctl" and "edit" in operands:
        return "edit opens an editor"
    if name == "systemctl" and any(ROOT_SHELL_UNITS.fullmatch(word) for word in operands):
        return "would open a root shell on the console"
    if pages and (name == "journalctl" or (name == "systemctl" and any(map(PAGING.fullmatch, operands or ["help"])))):
        return PAGER_REASONS[1]
    return ""
