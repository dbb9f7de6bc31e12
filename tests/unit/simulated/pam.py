"""Runs the machine's PAM stacks as Linux-PAM does, so that tests can ask who really gets in."""

import base64
import hmac
import ipaddress
import operator
import re
from typing import NamedTuple

CONTROLS = {
    "required": "success=ok new_authtok_reqd=ok ignore=ignore default=bad",
    "requisite": "success=ok new_authtok_reqd=ok ignore=ignore default=die",
    "sufficient": "success=done new_authtok_reqd=done default=ignore",
    "optional": "success=ok new_authtok_reqd=ok default=ignore",
}
MODULES = "/usr/lib/x86_64-linux-gnu/security"
SUCCEED_IF_FLAGS = ("audit", "debug", "quiet", "quiet_fail", "quiet_success", "use_uid")
ELSEWHERE = "198.51.100.7"


def totp(secret, seconds):
    """Return the code of RFC 6238 for that moment."""
    key = base64.b32decode(secret + "=" * (-len(secret) % 8))
    digest = hmac.digest(key, int(seconds // 30).to_bytes(8, "big"), "sha1")
    start = digest[-1] & 0x0F
    return f"{(int.from_bytes(digest[start : start + 4], 'big') & 0x7FFFFFFF) % 1_000_000:06}"


def words_of(line):
    """Split a line at blanks, except between square brackets."""
    return [inner or plain for inner, plain in re.findall(r"\[([^\]]*)\]|(\S+)", line.partition("#")[0])]


class Entry(NamedTuple):
    control: str
    module: str
    arguments: list


class Attempt:
    """One person's try at one service."""

    def __init__(self, machine, user, knows_password=True, code="", client=ELSEWHERE, asker=""):
        self.machine = machine
        self.user = user  # as they typed it
        self.knows_password = knows_password
        self.code = code
        self.client = client
        self.asker = asker
        self.service = ""
        self.was_asked_for_code = False
        self._has_passed = self._has_failed = False
        try:
            self.account = machine.accounts.user(user)
        except KeyError:
            self.account = None

    def passes(self, service, kind):
        self.service = service
        return self.passes_entries(self._entries(service, kind) or self._entries("other", kind), kind)

    def passes_entries(self, entries, kind):
        self._has_passed = self._has_failed = False
        self._run(entries, kind)
        return self._has_passed and not self._has_failed

    def _entries(self, service, kind):
        paths = [f"{folder}/{service}" for folder in ("/etc/pam.d", "/usr/lib/pam.d")]
        entries = []
        for line in self.machine.read(next(filter(self.machine.exists, paths), paths[0])).split("\n"):
            words = words_of(line)
            if words[:1] == ["@include"]:
                entries += self._entries(words[1], kind)
            elif not words or words[0].lstrip("-") != kind:
                continue
            elif words[1] == "include":
                entries += self._entries(words[2], kind)
            else:
                entries.append(Entry(words[1], words[2], words[3:]))
        return entries

    def _run(self, entries, kind):
        place = 0
        while place < len(entries):
            entry = entries[place]
            place += 1
            if entry.control == "substack":
                inner = self._entries(entry.module, kind)
                self._has_failed |= not inner
                self._run(inner, kind)
                continue
            answer = self.answer(entry.module, entry.arguments, kind)
            actions = dict(word.split("=") for word in CONTROLS.get(entry.control, entry.control).split())
            action = actions.get(answer, actions.get("default", "bad"))
            if action.isdigit():
                place += int(action)
                self._has_failed |= place > len(entries)
            elif action in ("ok", "done") and answer == "success":
                self._has_passed = True
            elif action != "ignore":
                self._has_failed = True
            if action == "die" or (action == "done" and not self._has_failed):
                return

    def answer(self, module, arguments, kind):
        """Return what one module says, by PAM's name for it."""
        if not self.machine.exists(f"{MODULES}/{module}"):
            return "module_unknown"
        name = module.removeprefix("pam_").removesuffix(".so")
        fixed = {"permit": "success", "deny": "auth_err"}
        if name in ("permit", "deny", "sepermit", "ssh_add", "nologin", "reauthorize", "faillock"):
            return fixed.get(name, "ignore")
        if self.account is None:
            return "user_unknown"
        if name in ("unix", "sss"):
            return self._password(name, kind)
        options = dict(word.partition("=")[::2] for word in arguments)
        return getattr(self, "_" + name)(arguments, options)

    def _password(self, name, kind):
        is_local = self.account.pw_passwd == "x"
        if name == "sss" and is_local:
            return "user_unknown"
        if kind != "auth":
            return "success"
        return _verdict(self.knows_password and is_local == (name == "unix"))

    def _is_member(self, group):
        accounts = self.machine.accounts
        try:
            return accounts.group(group).gr_gid in accounts.group_ids(self.account.pw_name, self.account.pw_gid)
        except KeyError:
            return False

    def _shells(self, _arguments, _options):
        return _verdict(self.account.pw_shell in self.machine.lines("/etc/shells"))

    def _listfile(self, _arguments, options):
        if not self.machine.exists(options["file"]):
            return "success" if options.get("onerr") == "succeed" else "service_err"
        names = self.machine.read(options["file"]).split("\n")
        is_listed = self.user in names if options["item"] == "user" else any(map(self._is_member, names))
        return _verdict(is_listed == (options["sense"] == "allow"))

    def _succeed_if(self, arguments, _options):
        words = [word for word in arguments if word not in SUCCEED_IF_FLAGS]
        if len(words) != 3:
            return "service_err"
        field, test, value = words
        if test in ("ingroup", "notingroup"):
            return _verdict(any(map(self._is_member, value.split(":"))) == (test == "ingroup"))
        if test == "<":
            return _verdict(self.account.pw_uid < int(value))
        if test in ("eq", "ne", "lt", "le", "gt", "ge"):
            return _verdict(getattr(operator, test)(self.account.pw_uid, int(value)))
        name = {"user": self.user, "uid": str(self.account.pw_uid), "ruser": self.asker, "service": self.service}[field]
        is_listed = name in value.split(":")
        return _verdict({"=": name == value, "!=": name != value, "in": is_listed, "notin": not is_listed}[test])

    def _access(self, _arguments, options):
        """The first rule that matches decides. With none, or with no file, everyone is admitted."""
        for rule in self.machine.lines(options.get("accessfile", "/etc/security/access.conf")):
            sign, who, origin = rule.split(":", 2)
            if who in ("ALL", self.user) and self._comes_from(origin):
                return "success" if sign == "+" else "perm_denied"
        return "success"

    def _comes_from(self, origin):
        if origin == "ALL" or not self.client:
            return origin == "ALL"
        return ipaddress.ip_address(self.client) in ipaddress.ip_network(origin)

    def _exec(self, arguments, _options):
        script = arguments[-1]
        clock = re.fullmatch(r"test \$\(/bin/date \+%s\) -(lt|le|gt|ge) (\d+)", script)
        if clock:
            holds = getattr(operator, clock[1])(int(self.machine.clock.now), int(clock[2]))
            return "success" if holds else "system_err"
        assert "/bin/hostname -I" in script, f"not simulated: {script}"
        own_addresses = ("127.0.0.1", "::1", *self.machine.network.addresses[2:])
        return "system_err" if self.client in own_addresses else "success"

    def _google_authenticator(self, _arguments, options):
        path = options["secret"]
        if not self.machine.exists(path) and "nullok" in options:
            return "ignore"
        self.was_asked_for_code = True
        if not self.machine.exists(path) or self.machine.permissions(path)[0] & 0o177:
            return "auth_err"
        return _verdict(self.code == totp(self.machine.read(path).split("\n")[0], self.machine.clock.now))


def _verdict(holds):
    return "success" if holds else "auth_err"
