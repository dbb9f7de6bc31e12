"""Decide and list, as the real sudo does, what a parsed policy lets one user run."""

import fnmatch
import grp
import hashlib
import os
import pwd
import re
import time

from .sudo_parser import unescape

LISTED_TAGS = ("setenv", "noexec", "authenticate", "log_input", "log_output")
LISTED_OPTIONS = {"CWD": "Cwd", "TIMEOUT": "Timeout", "NOTBEFORE": "NotBefore", "NOTAFTER": "NotAfter"}
CHARACTER_CLASSES = {
    "[:alnum:]": "a-zA-Z0-9",
    "[:alpha:]": "a-zA-Z",
    "[:digit:]": "0-9",
    "[:lower:]": "a-z",
    "[:upper:]": "A-Z",
    "[:space:]": r" \t-\r",
    "[:blank:]": r" \t",
    "[:cntrl:]": r"\x00-\x1f\x7f",
}


def find_user(name):
    try:
        return pwd.getpwuid(int(name[1:])) if name.startswith("#") else pwd.getpwnam(name)
    except KeyError:
        return None


def group_names(user):
    """Return the user's groups as sudoers may write them: by name and by number."""
    names = set()
    for gid in os.getgrouplist(user.pw_name, user.pw_gid):
        names.add(f"%#{gid}")
        try:
            names.add("%" + grp.getgrgid(gid).gr_name)
        except KeyError:
            continue
    return names


def last_match(items, matches):
    """Return True or False as the last matching item allows or denies, or None if none matches."""
    for item in reversed(items):
        if matches(item):
            return not item.negated
    return None


def matches_regex(pattern, text):
    for name, characters in CHARACTER_CLASSES.items():
        pattern = pattern.replace(name, characters)
    if re.search(r"\[:|\(\?|\\[a-zA-Z]", pattern):
        raise NotImplementedError(f"a regular expression that Python reads otherwise than POSIX: {pattern}")
    try:
        return bool(re.search(pattern[:-1] + r"\Z", text, re.DOTALL))
    except re.error:
        return False


def matches_wildcards(written, text):
    pattern = re.sub(r"\\([,:= \t#\\])", r"\1", written)  # sudo's lexer removes one level, and fnmatch the next
    pattern = re.sub(r"\\(.)", lambda found: "\\" if found[1] == "\\" else f"[{found[1]}]", pattern)
    for name, characters in CHARACTER_CLASSES.items():
        pattern = pattern.replace(name, characters)
    return fnmatch.fnmatchcase(text, pattern.replace("[^", "[!"))


def in_real_folder(path):
    return os.path.join(os.path.realpath(os.path.dirname(path)), os.path.basename(path))


class UserPolicy:
    """The part of a policy that applies to one user on this host."""

    def __init__(self, policy, user):
        self.policy = policy
        self.version = policy.version
        self.user = user
        self._names = {}
        self.rules = []
        for path, rule in policy.rules:
            if self._includes("User", rule.users, user) and self._includes_this_host(rule.hosts):
                self.rules.append((path, rule))

    def deciding_entry(self, target, program, arguments):
        """Return the entry that allows the command, or None if the last match denies it or nothing matches."""
        for _path, rule in reversed(self.rules):
            for entry in reversed(rule.entries):
                if not self._is_in_force(entry) or not self._may_run_as(entry, target):
                    continue
                verdict = self._verdict([entry.command], program, arguments)
                if verdict is not None:
                    return entry if verdict else None
        return None

    def setting(self, name, default, target=None, program=None, arguments=()):
        """Return the value of a Defaults entry. Those for a target and for a command override the general ones."""
        found = self.general_defaults()
        for one in self.policy.defaults:
            if target and one.binding == ">" and self._includes("Runas", one.items, target):
                found.append(one)
        for one in self.policy.defaults:
            if program and one.binding == "!" and one.name == name and self._verdict(one.items, program, arguments):
                found.append(one)
        for one in reversed(found):
            if one.name == name:
                return one.value or one.operator != "!"
        return default

    def general_defaults(self):
        found = []
        for one in self.policy.defaults:
            is_for_user = one.binding == ":" and self._includes("User", one.items, self.user)
            is_for_host = one.binding == "@" and self._includes_this_host(one.items)
            if not one.binding or is_for_user or is_for_host:
                found.append(one)
        return found

    def _includes(self, kind, items, user):
        if user.pw_name not in self._names:
            names = {user.pw_name, f"#{user.pw_uid}", *group_names(user)}
            self._names[user.pw_name] = {self._folded(name) for name in names}
        names = self._names[user.pw_name]

        def matches(item):
            if item.is_alias and self.version.is_rs:
                return False
            return item.name == "ALL" or self._folded(item.name) in names  # nobody is in a netgroup

        return last_match(self.policy.expand(kind, items), matches)

    def _folded(self, name):
        return name if self.version.is_rs else name.lower()

    def _includes_this_host(self, items):
        def matches(item):
            if re.fullmatch(r"[0-9./]+", item.name):
                raise NotImplementedError(f"a host that is named by its address: {item.name}")
            name = os.uname().nodename
            if "." not in item.name:
                name = name.partition(".")[0]
            return item.name == "ALL" or fnmatch.fnmatchcase(name.lower(), item.name.lower())

        return last_match(self.policy.expand("Host", items), matches)

    def _is_in_force(self, entry):
        now = time.strftime("%Y%m%d%H%M%SZ", time.gmtime(time.time()))
        if "NOTAFTER" in entry.options and self.version.number >= (1, 9, 15):
            return now <= entry.options["NOTAFTER"]  # a bug of 1.9.15 to 1.9.17: the start is then ignored
        return entry.options.get("NOTBEFORE", now) <= now <= entry.options.get("NOTAFTER", now)

    def _may_run_as(self, entry, target):
        if entry.run_as_users is None:
            return target.pw_name == self.setting("runas_default", "root")
        if not entry.run_as_users:
            return target.pw_name == self.user.pw_name
        return self._includes("Runas", entry.run_as_users, target)

    def _verdict(self, commands, program, arguments):
        def matches(item):
            return self._matches_program(item, program) and self._matches_arguments(item.arguments, arguments)

        return last_match(self.policy.expand("Cmnd", commands), matches)

    def _matches_program(self, item, program):
        if item.digest:
            algorithm, _colon, wanted = item.digest.partition(":")
            if not re.fullmatch("[0-9a-f]+", wanted):
                raise NotImplementedError(f"a digest that is not in lower-case hexadecimal: {item.digest}")
            with open(program, "rb") as file:
                if hashlib.new(algorithm, file.read()).hexdigest() != wanted:
                    return False
        if item.name.startswith("^"):
            return matches_regex(item.name, program)
        if not item.name.startswith("/"):
            return item.name == "ALL"
        if item.name.endswith("/"):
            return os.path.realpath(item.name) == os.path.realpath(os.path.dirname(program))
        if re.search(r"[*?[]", item.name):
            pattern, path = in_real_folder(item.name), in_real_folder(program)
            return pattern.count("/") == path.count("/") and matches_wildcards(pattern, path)
        path = unescape(item.name)
        has_same_name = os.path.basename(path) == os.path.basename(program)
        return has_same_name and os.path.realpath(path) == os.path.realpath(program)

    def _matches_arguments(self, written, arguments):
        if written is None:
            return True
        if written == '""':
            return not arguments
        if self.version.is_rs:
            return unescape(written).split(" ") == list(arguments)
        if written.startswith("^") and self.version.number >= (1, 9, 10):
            return matches_regex(written, " ".join(arguments))
        return matches_wildcards(written, " ".join(arguments))

    def listing(self):
        """Return what `sudo -ll` prints, without the Defaults of targets and commands."""
        name, host = self.user.pw_name, os.uname().nodename.partition(".")[0]
        if not self.rules:
            return f"User {name} is not allowed to run sudo on {host}.\n"
        lines = []
        if self.general_defaults() and not self.version.is_rs:
            settings = ", ".join(map(self._show_setting, self.general_defaults()))
            lines += [f"Matching Defaults entries for {name} on {host}:", "    " + settings, ""]
        lines.append(f"User {name} may run the following commands on {host}:")
        for path, rule in self.rules:
            previous = None
            for entry in rule.entries:
                if self._starts_block(entry, previous):
                    lines += self._block_head(path, entry)
                for command in self.policy.expand("Cmnd", [entry.command]):
                    lines.append("\t" + self._show_command(command))
                previous = entry
        return "\n".join(lines) + "\n"

    def _starts_block(self, entry, previous):
        if previous is None or entry.options != previous.options:
            return True
        if not self.version.is_rs:
            return entry.states_run_as or not entry.tags.items() <= previous.tags.items()

        def head(one):
            is_all = one.command.name == "ALL" and not one.command.negated
            return one.run_as_users, one.run_as_groups, {"setenv": is_all, **one.tags}

        return head(entry) != head(previous)

    def _block_head(self, path, entry):
        names_file = not self.version.is_rs and self.version.number >= (1, 9, 15)
        lines = ["", f"Sudoers entry: {path}" if names_file else "Sudoers entry:"]
        if entry.run_as_users:
            users = self._show_names(entry.run_as_users)
        elif entry.run_as_groups or (entry.run_as_users == () and self.version.number >= (1, 9, 13)):
            users = self.user.pw_name
        else:
            users = self.setting("runas_default", "root")
        lines.append(f"    RunAsUsers: {users}")
        if entry.run_as_groups:
            lines.append(f"    RunAsGroups: {self._show_names(entry.run_as_groups)}")
        listed = ("authenticate",) if self.version.is_rs else LISTED_TAGS
        tags = [name if entry.tags[name] else "!" + name for name in listed if name in entry.tags]
        if tags:
            lines.append("    Options: " + ", ".join(tags))
        for name, label in LISTED_OPTIONS.items():
            if name in entry.options:
                lines.append(f"    {label}: {entry.options[name]}")
        return [*lines, "    Commands:"]

    def _show_names(self, items):
        if not self.version.is_rs:
            items = self.policy.expand("Runas", items)
        return ", ".join("!" + item.name if item.negated else item.name for item in items)

    def _show_command(self, item):
        name, arguments = item.name, item.arguments
        if self.version.is_rs:
            if item.is_alias:
                name = "???"
            elif name.startswith("/"):
                name = in_real_folder(name + "*" if name.endswith("/") else name)
            arguments = None if arguments in (None, '""') else unescape(arguments)
        elif arguments and self.version.number < (1, 9, 10):
            arguments = re.sub(r'(?<!\\)(["=])', r"\\\1", arguments.replace("\\ ", " ").replace("\\*", "\\\\*"))
        elif arguments and not arguments.startswith("^"):
            arguments = re.sub(r"([,:=#])", r"\\\1", re.sub(r"\\([,:= #\\])", r"\1", arguments))
        if item.negated:
            name = "!" + name
        return " ".join(part for part in (item.digest, name, arguments) if part)

    def _show_setting(self, one):
        if one.operator in ("", "!"):
            return one.operator + one.name
        if " " in one.value:
            return f'{one.name}{one.operator}"{one.value}"'
        return one.name + one.operator + re.sub(r'([:,=#"])', r"\\\1", one.value)
