# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Decide whether the right to run a command as root amounts to all of root.

This is a safety net for well-known cases, not a proof. The programs and files that it knows are in root_lists.py.
"""

import os
import re
from typing import Callable, Dict, FrozenSet, Iterable, Iterator, List, Optional, Sequence

from .._base import values
from .._base.errors import PolicyError
from .._formats.sudo_pattern import Pattern
from .._formats.sudoers_writer import Command
from .._host.commands import PATH
from .._host.view import Host
from . import root_lists
from .root_reasons import Kind, RootReason, standard_reason

USER_SWITCHING_PROGRAMS = ("passwd", "runuser", "su", "sudo")  # the programs that `other_user` understands
WILDCARD = re.compile(r"[*?\[]")
# The end of python3.11, vim.basic or sudo-rs.
VERSION_OR_VARIANT = re.compile(r"[-.]?[0-9][0-9.]*$|\.(basic|tiny|nox|gtk3|ws)$|-rs$")

# A function that says how someone can change what is at a path. It returns an empty text if they cannot.
WriteCheck = Callable[[str], str]


def find_reason(host: Host, command: Command, write_check: WriteCheck) -> Optional[RootReason]:
    """Return why whoever may run this command as root has all of root, or None if no reason is known.

    The reason lies in what the program is, or in the person's being able to change a file that runs.
    `write_check` takes a path and says how the person can change it. Its answer is empty if they cannot.
    """
    program = command.words[0]
    if program == "ALL":
        return RootReason(Kind.EVERY_COMMAND, "it is every command")
    if program == "sudoedit":
        return _reason_for_sudoedit(host, command)
    if program.startswith("^") or program.endswith("/") or WILDCARD.search(program):
        return _reason_for_many_programs(host, command, write_check)

    # A symbolic link is judged both by its own name and by that of its target. The exceptions are reboot and the like,
    # which link to systemctl but do only what their names say.
    resolved = command
    if host.disk.is_link(program):
        resolved = _with_program(command, host.disk.real_path(program))
    reason = _reason_with_program_name(command)
    if reason is None and resolved is not command and os.path.basename(program) not in root_lists.POWER_COMMANDS:
        reason = _reason_with_program_name(resolved)
    return reason or first_writable(dict.fromkeys([*files_run_by(command), *files_run_by(resolved)]), write_check)


def first_writable(paths: Iterable[str], write_check: WriteCheck) -> Optional[RootReason]:
    """Return a reason for the first of the paths that the person can change, or None if they can change none."""
    for path in paths:
        how = write_check(path)
        if how:
            return RootReason(Kind.WRITABLE_PATH, how)
    return None


def refuse_root(host: Host, command: Command) -> None:
    """Raise PolicyError if a command runs as root and amounts to all of root on this host.

    A command that runs as another user passes here, since only the access model knows what that user can do.
    """
    if command.runas:
        target = host.user(command.runas)
        if target is None or target.pw_uid != 0:
            return
    reason = find_reason(host, command, host.disk.writable_by_others)
    if reason:
        raise _policy_error(command, reason)


def errors_from_words(commands: Iterable[Command]) -> Iterator[PolicyError]:
    """Yield an error for each command that amounts to root by its words alone, and so on any host.

    Commands that name a user to run as are passed over.
    """
    for command in commands:
        if command.runas:
            continue
        reason = _reason_with_program_name(command)
        if reason:
            yield _policy_error(command, reason)


def files_run_by(command: Command) -> List[str]:
    """Return the absolute paths of what a command runs: its program, its script, and a wrapper's inner program."""
    paths = [command.words[0]]
    script_words = _script_and_arguments(command)
    if script_words:
        paths.append(script_words[0])
    for inner in wrapped_commands(command):
        if inner.words[0].startswith("/"):
            paths.extend(files_run_by(inner))
    return [path for path in paths if path.startswith("/")]


def wrapped_commands(command: Command) -> Iterator[Command]:
    """Yield each command that a wrapper such as env or timeout may run. Any other program yields nothing.

    The wrappers' options are not parsed, so every argument is tried as the start of the inner command. That stops at
    the first absolute path that does not follow an option, since it cannot be an option's value.
    """
    words = command.words
    name = plain_name(words[0])
    if name not in root_lists.WRAPPERS:
        return
    expects_lock_file = name == "flock"  # its first path is the file to lock
    for position in range(1, len(words)):
        is_path = words[position].startswith("/")
        if is_path and expects_lock_file:
            expects_lock_file = False
            continue
        yield Command(words[position:])
        follows_option = re.fullmatch(r"-[A-Za-z]|--[a-z-]+", words[position - 1])
        if is_path and not follows_option:
            return


def files_named(host: Host, words: Sequence[str]) -> Iterator[str]:
    """Yield each absolute path in a command line, also after an `=`, and then the program's #! interpreter."""
    for word in words:
        if word.startswith("/"):
            yield word
        value = word.partition("=")[2]
        if value.startswith("/"):
            yield value
    shebang = re.match(rb"#!\s*(/[!-~]+)", host.disk.head(words[0]))
    if shebang:
        yield shebang.group(1).decode()


def other_user(command: Command) -> str:
    """Return the user to whom a command only switches, or whose password it only sets: bob for `su - bob`.

    The text is empty if that user is root, if the caller may add arguments, or if the command does anything else.
    """
    if command.open_ended:
        return ""
    match = re.fullmatch(root_lists.ACTS_ON_ONE_USER, _line_with_plain_name(command))
    if not match:
        return ""
    user = "".join(match.groups(default=""))  # only one of the groups has matched
    if user in ("root", "#0"):
        return ""
    return user


def plain_name(path: str) -> str:
    """Return a program's name without its folder, version or variant: "python" for /usr/bin/python3.11."""
    return VERSION_OR_VARIANT.sub("", path.rpartition("/")[2])


def is_root_with_free_arguments(program: str) -> bool:
    """Return True for a program such as cp, which amounts to root because of arguments that the caller may choose."""
    return _kind_of_reason(Command([program], open_ended=True)) in root_lists.ROOT_WITH_FREE_ARGUMENTS


def changes_account_or_installs(words: Sequence[str]) -> bool:
    """Return True if a command changes the account, or installs the software, that its arguments name.

    Only the programs that root_lists names for accounts and software count, such as usermod and dnf.
    """
    program, *arguments = words
    kind = _kind_of_reason(Command([program], open_ended=True))
    if kind is Kind.ANY_ACCOUNT:
        return "-S" not in arguments  # `passwd -S` only shows the account's status
    if kind is Kind.ANY_SOFTWARE:
        has_no_verb = len(arguments) <= 1  # as in `modprobe NAME`
        return has_no_verb or any(re.fullmatch(root_lists.INSTALLING_WORD, word) for word in arguments)
    return False


def runs_argument_as_code(command: Command) -> bool:
    """Return True if a command is, or wraps, a shell or an interpreter that may run an argument as code."""
    return _kind_of_reason(command) in (Kind.SHELL, Kind.INTERPRETER)


def _reason_for_sudoedit(host: Host, command: Command) -> Optional[RootReason]:
    """Return a reason if sudoedit may edit any file, or one that gives root by its own path or through a link."""
    paths = command.words[1:]
    real_paths = [host.disk.real_path(path) for path in paths if path.startswith("/")]
    return _reason_with_program_name(command._replace(words=[*command.words, *real_paths]))


def _reason_for_many_programs(host: Host, command: Command, write_check: WriteCheck) -> Optional[RootReason]:
    """Return why a folder, a wildcard or a regular expression in place of a program amounts to root, or None.

    It amounts to root if the person can add a program to its folder, or if any program that it covers does.
    """
    pattern = command.words[0]
    folder = _fixed_folder_of(pattern)
    if folder:
        reason = first_writable([folder], write_check)
        if reason:
            return reason
    for path in sorted(_paths_matching(host, pattern)):
        # A file whose own name has a wildcard would be taken for a pattern again.
        if host.disk.is_program(path) and not WILDCARD.search(path):
            reason = find_reason(host, _with_program(command, path), write_check)
            if reason:
                return reason
    return None


def _fixed_folder_of(pattern: str) -> str:
    """Return the folder that a pattern of programs names before its first special character. It may be empty.

    Both /opt/bin/run-* and the regular expression ^/opt/bin/run-.+$ give /opt/bin.
    """
    if pattern.startswith("^"):
        literal_start = re.split(r"[^\w/-]", pattern[1:])[0]
        return literal_start.rpartition("/")[0]
    before_wildcard = re.sub(r"[*?\[].*", "", pattern)
    return before_wildcard.rpartition("/")[0]


def _paths_matching(host: Host, pattern: str) -> Iterable[str]:
    """Return the existing paths that a folder, a wildcard or a regular expression (with a leading ^) covers.

    A regular expression is tried only in the PATH folders and in the folder that it starts with.
    """
    if not pattern.startswith("^"):
        if pattern.endswith("/"):
            pattern += "*"
        return host.disk.glob(pattern)
    folders = list(PATH)
    own_folder = _fixed_folder_of(pattern)
    if own_folder and own_folder not in folders:
        folders.append(own_folder)
    paths = []
    for folder in folders:
        for path in host.disk.entries(folder):
            if Pattern(pattern).matches_program([path]):
                paths.append(path)
    return paths


def _reason_with_program_name(command: Command) -> Optional[RootReason]:
    """Return why a command amounts to root by its words alone, as in "vim is an editor", or None."""
    reason = _reason_from_words(command)
    if reason is None:
        return None
    return reason.with_prefix(os.path.basename(command.words[0]))


def _kind_of_reason(command: Command) -> Optional[Kind]:
    """Return the kind of reason for which a command amounts to root by its words alone, or None if there is none."""
    reason = _reason_from_words(command)
    if reason is None:
        return None
    return reason.kind


def _reason_from_words(command: Command) -> Optional[RootReason]:
    """Return why a command amounts to root by its program's name and its arguments, without looking at a host.

    Return None if no reason is known. An interpreter that only runs a fixed script is judged as that script.
    """
    program, *arguments = command.words
    if program == "sudoedit":
        if command.open_ended or any(_is_root_to_edit(path) for path in arguments):
            return standard_reason(Kind.EDITS_TRUSTED_FILE)
        return None
    script_words = _script_and_arguments(command)
    if script_words:
        return _reason_from_words(command._replace(words=script_words))
    if other_user(command):
        return None  # it is as dangerous as that user is, which the access model works out

    name = plain_name(program)
    reason = _look_up(name, root_lists.ROOT_WITH_ANY_ARGUMENTS)
    if reason:
        return reason
    if program.rpartition("/")[0] not in PATH:
        return None  # outside the system's folders, "install" or "mount" is just the name of someone's script
    if command.open_ended:
        return _look_up(name, root_lists.ROOT_WITH_FREE_ARGUMENTS)
    return _reason_from_fixed_arguments(command)


def _reason_from_fixed_arguments(command: Command) -> Optional[RootReason]:
    """Return why a command amounts to root although the caller cannot add arguments to it, or None.

    The program must be in one of the PATH folders, so that its name can be trusted. The command may be a known
    dangerous command line, a wrapper such as env around a command that amounts to root, or a systemd tool that opens
    an editor, a shell or a pager.
    """
    line = _line_with_plain_name(command)
    for kind, expression in root_lists.ROOT_COMMAND_LINES.items():
        if re.fullmatch(expression, line):
            return standard_reason(kind)
    for inner in wrapped_commands(command):
        if "/" not in inner.words[0]:
            inner = _with_program(inner, "/bin/" + inner.words[0])  # the wrapper finds it in PATH
        reason = _reason_from_words(inner)
        if reason:
            return reason.with_prefix("runs a program that")
    return _reason_for_systemd_tool(command)


def _reason_for_systemd_tool(command: Command) -> Optional[RootReason]:
    """Return a reason if systemctl or journalctl would open an editor, a root shell or a pager."""
    program, *arguments = command.words
    name = plain_name(program)
    if name == "systemctl":
        operands = [word for word in arguments if not word.startswith("-")]
        if "edit" in operands:
            return standard_reason(Kind.OPENS_EDITOR)
        if any(re.fullmatch(root_lists.ROOT_SHELL_UNIT, word) for word in operands):
            return standard_reason(Kind.CONSOLE_SHELL)
        # With no verb, systemctl lists the units.
        uses_pager = not operands or any(re.fullmatch(root_lists.PAGING_VERB, word) for word in operands)
    else:
        uses_pager = name == "journalctl"
    if uses_pager and "--no-pager" not in arguments:
        return standard_reason(Kind.OPENS_PAGER)
    return None


def _script_and_arguments(command: Command) -> List[str]:
    """If a shell or an interpreter only runs one fixed script, return the script's path and its arguments.

    Otherwise the list is empty. Only harmless options may come before the script.
    """
    program, *words = command.words
    if plain_name(program) not in root_lists.SCRIPT_RUNNERS:
        return []
    harmless_option = ""  # for perl and the rest, no option counts as harmless
    if "python" in program:
        harmless_option = r"-[BEIbu]+"
    elif program.endswith("sh"):
        harmless_option = r"-[eux]+"
    while words and re.fullmatch(harmless_option, words[0]):
        del words[0]
    if words and _is_fixed_file(words[0]):
        return words
    return []


def _is_fixed_file(path: str) -> bool:
    """Return True for an absolute path to one file. In /dev and /proc, a path can lead to the caller's own input."""
    if not path.startswith("/") or path.startswith(("/dev/", "/proc/")):
        return False
    return not WILDCARD.search(path) and "/../" not in path


def _is_root_to_edit(path: str) -> bool:
    """Return True if editing the file gives root, or the power to become any user."""
    return bool(re.fullmatch(root_lists.TRUSTED_PATH, path) or re.fullmatch(root_lists.TRUSTED_PATH_FOR_EDITING, path))


def _look_up(name: str, programs_by_kind: Dict[Kind, FrozenSet[str]]) -> Optional[RootReason]:
    """Return the reason under which a table lists a program, or None if it is not listed."""
    for kind, names in programs_by_kind.items():
        if name in names:
            return standard_reason(kind)
    return None


def _with_program(command: Command, program: str) -> Command:
    """Return the command with another program and the same arguments."""
    return command._replace(words=[program, *command.words[1:]])


def _line_with_plain_name(command: Command) -> str:
    """Return the command as one line, without the program's folder, version or variant, as root_lists expects."""
    return " ".join([plain_name(command.words[0]), *command.words[1:]])


def _policy_error(command: Command, reason: RootReason) -> PolicyError:
    """Return the error that refuses a policy's command because it amounts to root."""
    problem = f"amounts to root: {reason}. Narrow it, or set allow_root_equivalent: true."
    return values.invalid(command.where, str(command), problem)
