"""Parse sudoers files for the simulated sudo. This shares no code with the collection's own reader.

A line that the real program rejects becomes an error of the policy. A line that is valid but outside the subset
simulated here raises NotImplementedError, so that no test rests on a guess.
"""

from __future__ import annotations

import functools
import re
from dataclasses import dataclass, field, replace

ALIAS_NAME = re.compile(r"(?!ALL$)[A-Z][A-Z0-9_]*")
NAME = r'"[^"]+"|%?#[0-9]+|(?:\\.|[^\s,:=()!#"\\>])+'
ARGUMENT = r"(?:\\.|[^\s,:#\\])+"
TAGS = {
    "PASSWD": "authenticate",
    "SETENV": "setenv",
    "LOG_INPUT": "log_input",
    "LOG_OUTPUT": "log_output",
    "FOLLOW": "follow",
    "MAIL": "mail",
}
RS_SETTINGS = """always_query_group_plugin always_set_home env_check env_delete env_editor env_keep env_reset lecture
    mail_badpass match_group_by_gid passwd_tries pwfeedback secure_path timestamp_timeout use_pty verifypw visiblepw"""
SUDO_SETTINGS = f"""{RS_SETTINGS} authenticate badpass_message editor exempt_group fqdn ignore_dot insults iolog_dir
    lecture_file listpw log_allowed log_denied log_format log_host log_input log_output log_year logfile loglinelen
    mail_always mail_no_host mail_no_perms mail_no_user mailto noexec pam_acct_mgmt pam_service pam_session passprompt
    passwd_timeout requiretty root_sudo rootpw runas_default runaspw set_home setenv sudoedit_checkdir sudoedit_follow
    syslog targetpw timestamp_type tty_tickets umask"""


@dataclass(frozen=True)
class Version:
    text: str
    number: tuple
    is_rs: bool = False


@dataclass(frozen=True)
class Item:
    """A user, group, host, alias or command in a list."""

    name: str
    negated: bool = False
    is_alias: bool = False
    arguments: str | None = None  # as written; None allows any
    digest: str = ""


@dataclass(frozen=True)
class Entry:
    """One command of a rule, with what it inherits from the commands before it."""

    command: Item | None = None
    run_as_users: tuple | None = None
    run_as_groups: tuple = ()
    states_run_as: bool = False
    tags: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Rule:
    users: tuple
    hosts: tuple
    entries: tuple


@dataclass(frozen=True)
class Defaults:
    binding: str  # "", ":", "@", ">" or "!"
    items: tuple
    name: str
    operator: str  # "", "!", "=", "+=" or "-="
    value: str


@dataclass(frozen=True)
class Alias:
    kind: str
    name: str
    items: tuple


@dataclass(frozen=True)
class Include:
    path: str
    is_folder: bool


class RejectedLineError(Exception):
    """The real program reports this line and drops it."""


class LineParser:
    def __init__(self, text, version):
        self.rest = text
        self.version = version

    def take(self, pattern):
        """Consume and return what matches next, or return None."""
        text = self.rest.lstrip()
        found = re.match(pattern, text)
        if not found:
            return None
        self.rest = text[found.end() :]
        return found.group()

    def expect(self, pattern):
        text = self.take(pattern)
        if text is None:
            raise RejectedLineError("syntax error")
        return text

    def reject_in_rs(self, feature):
        if self.version.is_rs:
            raise RejectedLineError(f"{feature} is not supported by sudo-rs")

    def separated(self, parse_one, separator=","):
        found = [parse_one()]
        while self.take(separator):
            found.append(parse_one())
        return tuple(found)

    def statements(self):
        directive = self.take(r"[#@]include(dir)?(?=\s)")
        if directive:
            path = self.rest.strip().strip('"')
            if "%" in path:
                raise NotImplementedError(f"an include with an escape: {path}")
            return (Include(unescape(path), directive.endswith("dir")),)
        if self.take(r"#(?![0-9])|$") is not None:
            return ()
        if keyword := self.take(r"Defaults(?:[:@>!]|(?=\s))"):
            found = self.defaults(keyword[len("Defaults") :])
        elif keyword := self.take(r"(User|Runas|Host|Cmnd|Cmd)_Alias(?=\s)"):
            kind = keyword.partition("_")[0].replace("Cmd", "Cmnd")
            found = self.separated(lambda: self.alias(kind), ":")
        else:
            users = self.separated(self.name)
            found = self.separated(lambda: self.rule(users), ":")
        self.expect(r"#.*|$")
        return found

    def defaults(self, binding):
        items = ()
        if binding == "!":
            items = self.separated(lambda: self.command(takes_arguments=False))
        elif binding:
            items = self.separated(self.name)
        return self.separated(lambda: self.setting(binding, items))

    def setting(self, binding, items):
        is_negated = self.negation()
        name = self.expect(r"[a-z_0-9]+")
        if self.version.is_rs and name not in RS_SETTINGS.split():
            raise RejectedLineError(f"unknown setting: '{name}'")
        if is_negated:
            return Defaults(binding, items, name, "!", "")
        operator = self.take(r"[+-]?=")
        if not operator:
            return Defaults(binding, items, name, "", "")
        value = self.expect(r'"(?:\\.|[^"\\])*"|(?:\\.|[^\s,"\\])+')
        return Defaults(binding, items, name, operator, unescape(value.removeprefix('"').removesuffix('"')))

    def alias(self, kind):
        name = self.expect(ALIAS_NAME)
        self.expect("=")
        return Alias(kind, name, self.separated(self.command if kind == "Cmnd" else self.name))

    def rule(self, users):
        hosts = self.separated(self.name)
        self.expect("=")
        entries = [self.entry(Entry())]
        while self.take(","):
            entries.append(self.entry(entries[-1]))
        return Rule(users, hosts, tuple(entries))

    def entry(self, previous):
        entry = replace(previous, states_run_as=False, tags=dict(previous.tags), options=dict(previous.options))
        if self.take(r"\("):
            users, groups = (), ()
            if not re.match(r"\s*[:)]", self.rest):
                users = self.separated(self.name)
            if self.take(":") and not re.match(r"\s*\)", self.rest):
                groups = self.separated(self.name)
            self.expect(r"\)")
            entry = replace(entry, run_as_users=users, run_as_groups=groups, states_run_as=True)
        while option := self.take(r"(NOTBEFORE|NOTAFTER|TIMEOUT|CWD|CHROOT|ROLE|TYPE)\s*="):
            self.option(option.rstrip("= "), entry.options)
        own_tags = self.tags()
        entry.tags.update(own_tags)
        command = self.command()
        if command.name == "ALL" and not command.negated and "setenv" not in own_tags:
            entry.tags.pop("setenv", None)  # ALL implies it, and what is implied is neither listed nor inherited
        return replace(entry, command=command)

    def option(self, name, options):
        if name != "CWD":
            self.reject_in_rs(name)
        if name in ("CHROOT", "ROLE", "TYPE"):
            raise NotImplementedError(f"the option {name}")
        if not name.startswith("NOT"):
            options[name] = self.expect(r"\S+")
            return
        moment = self.expect(r"[0-9]{10}(?:[0-9]{2}){0,2}(?:Z|[+-][0-9]{4})?(?=\s)")
        if not moment.endswith("Z"):
            raise NotImplementedError(f"a time that is not in UTC: {moment}")
        options[name] = moment[:-1].ljust(14, "0") + "Z"

    def tags(self):
        found = {}
        while tag := self.take(rf"(NO)?({'|'.join(TAGS)}|EXEC|INTERCEPT)\s*:"):
            tag = tag.rstrip(": ")
            if tag.endswith("INTERCEPT"):
                raise NotImplementedError(f"the tag {tag}")
            if tag == "NOEXEC":
                self.reject_in_rs(tag)
            if tag.endswith("EXEC"):
                found["noexec"] = tag == "NOEXEC"
            else:
                found[TAGS[tag.removeprefix("NO")]] = not tag.startswith("NO")
        return found

    def negation(self):
        return (self.take(r"[!\s]+") or "").count("!") % 2 == 1

    def name(self):
        is_negated = self.negation()
        text = self.expect(NAME)
        if text.startswith('"'):
            name = text.strip('"')
            if self.version.is_rs:
                name = re.match(r"%?[\w.\\-]*", name, re.ASCII).group()  # it stops reading there, and says nothing
            return Item(name, is_negated)
        if not re.fullmatch(r"%?#?[\w.-]+", text.replace("\\\\", ""), re.ASCII):
            self.reject_in_rs(f"the name {text}")
        return Item(unescape(text), is_negated, bool(ALIAS_NAME.fullmatch(text)))

    def command(self, takes_arguments=True):
        digest = self.take(r"sha(224|256|384|512):\S+") or ""
        if digest:
            self.reject_in_rs("a digest")
        is_negated = self.negation()
        if word := self.take(r"[A-Z][A-Z0-9_]*(?![^\s,:#])"):
            return Item(word, is_negated, word != "ALL", digest=digest)
        has_regexes = not self.version.is_rs and self.version.number >= (1, 9, 10)
        path = self.take(r"\^(?:\\.|[^$\s\\])*\$") if has_regexes else None
        path = path or self.expect(r"/(?:\\.|[^\s,:=#\\])*|sudoedit\b")
        if path == "sudoedit" and self.version.number < (0, 2, 8):
            self.reject_in_rs("sudoedit")
        words = []
        if takes_arguments and has_regexes and self.rest.lstrip().startswith("^"):
            words.append(self.expect(r"\^(?:\\.|[^$#\\])*\$"))
        while takes_arguments and not (has_regexes and words[:1] and words[0][0] == "^"):
            word = self.take(ARGUMENT)
            if word is None:
                break
            if re.search(r"\\[^,:=#\\]", word.replace("\\\\", "")):
                self.reject_in_rs("this escape")
            words.append(word)
        return Item(path, is_negated, arguments=" ".join(words) or None, digest=digest)


def unescape(text):
    return re.sub(r"\\(.)", r"\1", text)


@functools.cache
def parse(text, version):
    """Return (line number, statement) pairs. A RejectedLineError stands in for each line that is dropped."""
    found = []
    pending = ""
    for number, line in enumerate(text.split("\n"), start=1):
        is_comment = re.match(r"\s*#(?![0-9])", line)
        backslashes = len(line) - len(line.rstrip("\\"))
        if backslashes % 2 and not is_comment:
            pending += line[:-1] + " "
            continue
        try:
            # After a CR, sudo-rs complains but obeys the line. sudo minds one only after a path or its arguments.
            has_carriage_return = line.endswith("\r") and not is_comment
            if has_carriage_return and version.is_rs:
                found.append((number, RejectedLineError("garbage at end of line")))
            elif has_carriage_return and re.search(r"/[^,]*$", line):
                raise RejectedLineError("syntax error")
            found.extend((number, one) for one in LineParser(pending + line, version).statements())
        except RejectedLineError as error:
            found.append((number, error.with_traceback(None)))
        pending = ""
    return tuple(found)
