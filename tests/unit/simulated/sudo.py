"""Simulated `sudo` and `visudo`, and the `unshare` command that shows sudo a staged copy of its rules.

tests/system/test_simulated_sudo.py compares their answers with those of the real programs.
"""

import getopt
import os
import pwd
import re

from .sudo_decisions import UserPolicy, find_user, group_names
from .sudo_parser import Version
from .sudo_policy import Policy

PATH = ("/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin", "/sbin", "/bin")
MOUNT_SCRIPT = 'mount --make-rprivate / && mount --bind "$1" "$2" && mount --bind "$3" "$4" && shift 4 && exec "$@"'


def install(machine, version, can_mount=True, sudo_rs="0.2.5"):
    """Add the programs of a sudo such as "1.9.13p3". Those that lie in a `cargo` folder are sudo-rs.

    A sudo-rs after 0.2.5 differs only in its version, and in that it reads rules for sudoedit from 0.2.8.
    """
    number = tuple(int(part) for part in version.partition("p")[0].split("."))
    rs_number = tuple(int(part) for part in sudo_rs.split("."))
    rs_version = Version(f"sudo-rs {sudo_rs}", rs_number, is_rs=True)
    programs = Programs(machine, Version(f"Sudo version {version}", number), rs_version, can_mount)
    machine.programs.update(sudo=programs.sudo, visudo=programs.visudo, unshare=programs.unshare)


def find_program(name):
    candidates = [name] if "/" in name else [f"{folder}/{name}" for folder in PATH]
    for path in candidates:
        if os.path.isfile(path) and os.stat(path).st_mode & 0o111:
            return path
    return None


def as_lines(messages):
    return "".join(message + "\n" for message in messages)


class Programs:
    def __init__(self, machine, version, rs_version, can_mount):
        self.machine = machine
        self.version = version
        self.rs_version = rs_version
        self.can_mount = can_mount  # a container may forbid it

    def sudo(self, _machine, call):
        return self._sudo(call.argv, pwd.getpwuid(call.uid), call.has_terminal, mounts={})

    def unshare(self, _machine, call):
        if call.argv[1:6] != ["--mount", "sh", "-c", MOUNT_SCRIPT, "sh"]:
            raise NotImplementedError(call.argv)
        if not self.can_mount or call.uid:
            return 1, "", "unshare: unshare failed: Operation not permitted\n"
        paths = call.argv[6:10]
        for path in paths:
            if not os.path.exists(path):
                return 32, "", f"mount: {path} does not exist.\n"
        return self._run(call.argv[10:], call.has_terminal, mounts={paths[1]: paths[0], paths[3]: paths[2]})

    def visudo(self, _machine, call):
        pairs, operands = getopt.getopt(call.argv[1:], "csqf:")
        options = dict(pairs)
        if operands or "-c" not in options:
            raise NotImplementedError(call.argv)
        version = self._version_at(call.argv[0])
        policy = Policy(options.get("-f", main_file(version)), version, checks_owners=version.is_rs)
        messages = policy.errors or alias_problems(policy)
        if policy.errors or (messages and ("-s" in options or version.is_rs)):
            if version.is_rs:
                messages = [re.sub(r"^(\S+): ", r"\1: syntax error: ", one) for one in messages]
                messages.append("visudo: invalid sudoers file")
            return 1, "", as_lines(messages)
        for path in policy.files:
            status = os.stat(path)
            is_strict = "-f" not in options and not version.is_rs
            if is_strict and (status.st_mode & 0o7777, status.st_uid, status.st_gid) != (0o440, 0, 0):
                return 1, "", f"{path}: bad permissions, should be mode 0440\n"
        return 0, as_lines(f"{path}: parsed OK" for path in policy.files), as_lines([*policy.warnings, *messages])

    def _version_at(self, path):
        return self.rs_version if "/cargo/" in os.path.realpath(find_program(path)) else self.version

    def _run(self, argv, has_terminal, mounts):
        """Run, as root, `true`, sudo, or sudo through runuser."""
        if argv == ["true"]:
            return 0, "", ""
        caller = pwd.getpwuid(0)
        if os.path.basename(argv[0]) == "runuser" and (argv[1], argv[3]) == ("-u", "--"):
            caller = find_user(argv[2])
            if caller is None:
                return 1, "", f"runuser: user {argv[2]} does not exist\n"
            argv = argv[4:]
        if not os.path.basename(argv[0]).startswith("sudo"):
            raise NotImplementedError(argv)
        return self._sudo(argv, caller, has_terminal, mounts)

    def _sudo(self, argv, caller, has_terminal, mounts):
        version = self._version_at(argv[0])
        if argv[1:] == ["-V"]:
            return (0, "", version.text + "\n") if version.is_rs else (0, version.text + "\n", "")
        if argv[1:] == ["-n", "-v"]:
            is_admitted = self.machine.admits(caller.pw_name, "sudo", asker=caller.pw_name)
            return (0 if is_admitted else 1), "", ""
        policy = Policy(main_file(version), version, mounts)
        if not policy.files:
            return 1, "", "sudo: no valid sudoers sources found, quitting\n"
        status, stdout, complaint = Request(policy, argv, caller, has_terminal).answer()
        messages = [*policy.errors, *policy.warnings]
        if complaint:
            messages.append(("sudo-rs: " if version.is_rs else "sudo: ") + complaint)
        return status, stdout, as_lines(messages)


def main_file(version):
    if version.is_rs:
        return "/etc/sudoers-rs" if os.path.isfile("/etc/sudoers-rs") else "/etc/sudoers"
    if os.path.isfile("/etc/sudo.conf"):
        with open("/etc/sudo.conf") as file:
            configured = re.search(r"(?m)^Plugin\s.*sudoers_file=(\S+)", file.read())
        if configured:
            return configured[1]
    return "/etc/sudoers"


def alias_problems(policy):
    """Return visudo's complaints about undefined and cyclic aliases. sudo-rs sees only the cycles."""
    problems = []
    for place, kind, items in policy.uses:
        for item in policy.expand(kind, items):
            is_cyclic = item.is_alias and (kind, item.name) in policy.aliases
            if is_cyclic and policy.version.is_rs:
                problems.append(f"sudo-rs: recursive alias: '{item.name}'")
            elif is_cyclic:
                problems.append(f'{place}: cycle in {kind}_Alias "{item.name}"')
            elif item.is_alias and not policy.version.is_rs:
                problems.append(f'{place}: {kind}_Alias "{item.name}" referenced but not defined')
    return list(dict.fromkeys(problems))


class Request:
    """One call of sudo. Each answer is an exit status, the output, and sudo's complaint if it has one."""

    def __init__(self, policy, argv, caller, has_terminal):
        pairs, self.command = getopt.getopt(argv[1:], "nSklU:u:")
        self.policy = policy
        self.options = dict(pairs)
        self.is_long_listing = pairs.count(("-l", "")) == 2
        self.caller = UserPolicy(policy, caller)
        self.has_terminal = has_terminal

    def answer(self):
        for name in (self.options.get("-U"), self.options.get("-u")):
            if name and find_user(name) is None:
                return 1, "", f"unknown user {name}"
        if self.caller.user.pw_uid == 0 and not self.caller.setting("root_sudo", True):
            return 1, "", "sudoers specifies that root is not allowed to sudo"
        if "-l" in self.options:
            return self._list()
        return self._execute()

    def _list(self):
        if self.caller.user.pw_uid or self.is_long_listing == bool(self.command):
            raise NotImplementedError("only root lists, with -ll for all rules or with -l for one command")
        if self.caller.setting("requiretty", False) and not self.has_terminal:
            return 1, "", "sorry, you must have a tty to run sudo"
        listed = UserPolicy(self.policy, find_user(self.options.get("-U", "root")))
        if not self.caller.rules or (self.policy.version.is_rs and not listed.rules):
            return 1, "", f"Sorry, user root is not allowed to execute 'list' as {listed.user.pw_name}."
        if not self.command:
            return 0, listed.listing(), ""
        program = find_program(self.command[0])
        if program is None:
            return 1, "", f"{self.command[0]}: command not found"
        if listed.deciding_entry(self._target(listed), program, self.command[1:]) is None:
            return 1, "", ""
        return 0, " ".join([program, *self.command[1:]]) + "\n", ""

    def _target(self, user_policy):
        return find_user(self.options.get("-u") or user_policy.setting("runas_default", "root"))

    def _execute(self):
        """Run a command. Only `id -u` prints anything, and no command changes the machine."""
        program, arguments = find_program(self.command[0]), self.command[1:]
        if program is None:
            return 1, "", f"{self.command[0]}: command not found"
        target = self._target(self.caller)
        entry = self.caller.deciding_entry(target, program, arguments)

        def is_on(name, default):
            if entry and name in entry.tags:
                return entry.tags[name]
            return self.caller.setting(name, default, target, program, arguments)

        if is_on("requiretty", False) and not self.has_terminal:
            return 1, "", "sorry, you must have a tty to run sudo"
        if is_on("authenticate", True) and not self._passes_authentication(target):
            return 1, "", "a password is required"
        if entry is None:
            return 1, "", f"Sorry, user {self.caller.user.pw_name} is not allowed to execute '{program}'."
        is_shell = os.path.basename(program) == "sh"
        if is_shell and is_on("noexec", False):
            return 126, "", ""
        if "id -u" in " ".join(self.command):
            return 0, f"{target.pw_uid}\n", ""
        return 0, "", ""

    def _passes_authentication(self, target):
        """Nobody types a password here, so a user passes only if exempt or if a mounted PAM stack admits everyone."""
        user = self.caller.user
        if user.pw_uid in (0, target.pw_uid) or f"%{self.caller.setting('exempt_group', '')}" in group_names(user):
            return True
        if self.caller.setting("passwd_tries", "3") == "0":
            return False
        if "-n" in self.options or "/etc/pam.d" not in self.policy.mounts:
            return False
        with open(self.policy.mounts["/etc/pam.d"] + "/other") as file:
            return "auth required pam_permit.so" in file.read()
