"""What each PAM module answers about someone who gives the right password.

Those that read files which a plan may change are followed here. The others are asked, if that is known to be harmless.
"""

import operator
import re
import stat
import time
from typing import Callable, Dict, FrozenSet, List, NamedTuple, Optional

from .._formats import pam, pam_conditions, totp
from .._host import accounts, cockpit, factors, pam_files
from .._host.accounts import Identity
from .._host.machine import Host


class Answer(NamedTuple):
    code: str  # PAM's
    reason: str = ""
    via: str = ""


SUCCESS = Answer("success")
# These refuse nobody who knows their secrets.
ADMITTING = (
    *("cap", "echo", "ecryptfs", "env", "faildelay", "gnome_keyring", "keyinit", "lastlog", "limits", "mkhomedir"),
    *("motd", "permit", "reauthorize", "sepermit", "ssh_add", "warn"),
    *("u2f", "yubico"),
)
SESSION_GATES = ("access", "deny", "listfile", "succeed_if")
DIRECTORIES = ("sss", "winbind", "ldap", "krb5")
# Asking these about an account changes nothing.
ASKABLE = (*DIRECTORIES, "access", "listfile", "succeed_if", "systemd_home", "time", "unix", "usertype", "wheel")
COMPARISONS = {
    **{name: getattr(operator, name) for name in ("lt", "le", "eq", "ne", "ge", "gt")},
    "<": operator.lt,
    "<=": operator.le,
    ">=": operator.ge,
    ">": operator.gt,
}
MEANINGS = {
    "acct_expired": "their account has expired",
    "authinfo_unavail": "it cannot reach the directory",
    "system_err": "it fails with a system error, which its log explains",
    "perm_denied": "their account is disabled, or may not use this host",
}
SUCCEED_IF_FLAGS = ("audit", "debug", "quiet", "quiet_fail", "quiet_success", "use_uid")
NO_SECRET = "they need a code, and have no secret"
DAY = 86400


class Modules:
    def __init__(self, host: Host, service: str, identity: Identity, typed: str, asker: str) -> None:
        self.host, self.service, self.identity, self.asker = host, service, identity, asker
        self.typed = "" if identity.is_group else typed
        self.uid = accounts.NOBODY - 1 if identity.uid is None else identity.uid
        self.doubts: List[str] = []
        self.factors: List[str] = []  # the modules that ask them for more than the password

    def answer(self, line: pam.Line) -> Answer:
        if not pam_files.has_module(self.host, line.target):
            return Answer("module_unknown", f"the PAM module {line.target} is missing")
        name = re.sub(r"^pam_|\.so$", "", line.module)
        if line.kind == "session" and name not in SESSION_GATES:
            return SUCCESS
        known: Dict[str, Callable[[pam.Line], Optional[Answer]]] = {
            "access": lambda one: SUCCESS if f"accessfile={cockpit.ALLOWED_ADDRESSES}" in one.values else None,
            "cockpit_cert": lambda _line: Answer("ignore"),
            "deny": lambda _line: Answer("auth_err", "pam_deny.so refuses everyone"),
            "exec": self._exec,
            "faillock": self._faillock,
            "google_authenticator": self._totp,
            "listfile": self._listfile,
            "localuser": lambda _line: SUCCESS if self.identity.is_local else Answer("perm_denied"),
            "nologin": self._nologin,
            "oath": self._oath,
            "rootok": lambda _line: Answer("auth_err"),
            "shells": self._shells,
            "succeed_if": self._succeed_if,
            "unix": self._unix,
            **dict.fromkeys(DIRECTORIES, self._directory),
        }
        answer = SUCCESS if name in ADMITTING else known[name](line) if name in known else None
        is_askable = name in ASKABLE and not (name in DIRECTORIES and line.kind == "auth")
        answer = answer or (self._asked(line) if is_askable else None)
        if answer is None and line.control != "optional":
            self.doubts.append(
                f"{line.module} in the {line.kind} stack of {self.service} is assumed to admit everyone."
            )
        if line.module in pam.SECOND_FACTORS and line.control != "optional" and (answer or SUCCESS).code != "ignore":
            self.factors.append(line.module)
        return answer or SUCCESS

    def _asked(self, line: pam.Line, kind: str = "account") -> Optional[Answer]:
        if self.identity.uid is None:
            return SUCCESS
        clients = self._clients(line) if line.module == "pam_access.so" and self.service != "sudo" else [""]
        entry = pam_conditions.entry_of(line)
        codes = [self.host.pam_answer(self.service, kind, entry, self.typed, client) for client in clients]
        if None in codes:
            return None
        if len(set(codes)) > 1:
            self.doubts.append(f"{line.module} admits {self.identity.name} from some addresses only.")
        code = "success" if "success" in codes else str(codes[0])
        meaning = f": {MEANINGS[code]}" if code in MEANINGS and line.module != "pam_access.so" else ""
        return Answer(code, "" if code in ("success", "ignore") else f"{line.module} refuses them{meaning}")

    def _clients(self, line: pam.Line) -> List[str]:
        """Some address that no rule names, and one of each origin that a rule admits."""
        own = [word.partition("=")[2] for word in line.arguments if word.startswith("accessfile=")]
        paths = own or ["/etc/security/access.conf", *self.host.files_in("/etc/security/access.d")]
        rules = re.findall(r"(?m)^\s*\+[^:]*:[^:]*:(.*)$", "\n".join(map(self.host.text, paths)))
        origins = [word.partition("/")[0] for rule in rules for word in rule.split() if re.search("[.:]", word)]
        return list(dict.fromkeys(["192.0.2.1", *map(_address, origins)]))[:16]

    def _directory(self, line: pam.Line) -> Optional[Answer]:
        if self.identity.is_local and line.kind == "auth" and line.module in ("pam_krb5.so", "pam_ldap.so"):
            return None if self.uid >= 1000 else Answer("user_unknown")  # these serve local accounts too
        if self.identity.is_local and (line.kind == "auth" or line.module == "pam_sss.so"):
            return Answer("user_unknown", f"{line.module} does not know them")
        return SUCCESS if line.kind == "auth" else None

    def _exec(self, line: pam.Line) -> Optional[Answer]:
        """sshd's stack is asked only about "Connect to"."""
        end = pam_conditions.end_in(line)
        if end:
            return SUCCESS if self.host.now() < end else Answer("system_err")
        is_local = pam_conditions.entry_of(line) == pam_conditions.FROM_ELSEWHERE
        return Answer("system_err", "they may not connect from this host") if is_local else None

    def _faillock(self, line: pam.Line) -> Optional[Answer]:
        """Only its first step merely reads the counter."""
        if "authfail" in line.arguments:
            return Answer("ignore")
        asked = self._asked(line, "auth") if "preauth" in line.arguments else SUCCESS
        return asked and asked._replace(reason=asked.reason and "they are locked out after failed logins")

    def _totp(self, line: pam.Line) -> Optional[Answer]:
        account = self.host.user(self.identity.name)
        if self.identity.is_group or account is None:
            return SUCCESS
        path = line.options.get("secret", "~/.google_authenticator")
        path = re.sub(r"^~|\$\{HOME\}", lambda _found: account.pw_dir, path).replace("${USER}", self.typed)
        if self.host.planned[path].exists if path in self.host.planned else self.host.is_file(path):
            return SUCCESS
        if "nullok" in line.values:
            return Answer("ignore")
        return Answer("auth_err", NO_SECRET, factors.PATH if path.startswith(totp.PREFIX) else "")

    def _oath(self, line: pam.Line) -> Optional[Answer]:
        path = line.options.get("usersfile", "")
        account = self.host.user(self.identity.name)
        if self.identity.is_group or account is None:
            return SUCCESS
        path = path.replace("${HOME}", account.pw_dir).replace("${USER}", self.typed)
        if not self.host.is_file(path):
            return Answer("ignore") if "no_usersfile_okay" in line.values else Answer("auth_err", NO_SECRET)
        is_listed = account.pw_dir in path or re.search(
            rf"(?m)^HOTP\S*\s+{re.escape(self.typed)}\s", self.host.text(path)
        )
        return SUCCESS if is_listed else Answer("user_unknown", NO_SECRET, path)

    def _unix(self, line: pam.Line) -> Optional[Answer]:
        if not self.identity.is_local:
            return Answer("user_unknown", "they have no local password") if line.kind == "auth" else None
        if self.identity.is_group:
            return SUCCESS
        shadow = accounts.rows(self.host, "/etc/shadow").get(self.identity.name, [""] * 9)
        if line.kind == "auth":
            password = accounts.rows(self.host, accounts.PASSWD).get(self.identity.name, ["", "x"])[1]
            password = shadow[1] if password == "x" and shadow[0] else password
            is_locked = password == "x" or password[0] in "!*" if password else "nullok" not in " ".join(line.arguments)
            return Answer("auth_err", "their password is locked or not set", "/etc/shadow") if is_locked else SUCCESS
        today, (changed, longest, grace, end) = time.time() // DAY, (shadow[place] for place in (2, 4, 6, 7))
        if end.isdigit() and int(end) <= today:
            return Answer("acct_expired", "their account has expired", "/etc/shadow")
        if all(map(str.isdigit, (changed, longest, grace))) and 0 < int(changed) < today - int(longest) - int(grace):
            return Answer("authtok_expired", "their password expired too long ago", "/etc/shadow")
        is_due = changed == "0" or (changed.isdigit() and longest.isdigit() and int(changed) + int(longest) < today)
        return Answer("new_authtok_reqd") if is_due else SUCCESS

    def _nologin(self, _line: pam.Line) -> Answer:
        path = next(filter(self.host.is_file, ("/var/run/nologin", "/etc/nologin")), None)
        return Answer("auth_err", f"{path} exists", path) if path and self.uid else Answer("ignore")

    def _shells(self, _line: pam.Line) -> Answer:
        shell = self.identity.shell
        is_listed = self.identity.is_group or shell in _names(self.host, "/etc/shells")
        return SUCCESS if is_listed else Answer("auth_err", f"their shell {shell} is not in /etc/shells", "/etc/shells")

    def _listfile(self, line: pam.Line) -> Optional[Answer]:
        options = line.options
        path = options.get("file", "")
        if options.get("item") not in ("user", "group") or "apply" in options:
            return None
        file = self.host.file(path)
        if not file.exists:
            is_forgiven = options.get("onerr") == "succeed"
            return SUCCESS if is_forgiven else Answer("service_err", f"the list {path} is missing", path)
        if file.link or file.mode & stat.S_IWOTH:
            return Answer("auth_err", f"PAM refuses the list {path}, which is a link or writable by anyone", path)
        if options["item"] == "user":
            is_listed = self.typed in _names(self.host, path)
        else:
            is_listed = not self.identity.groups.isdisjoint(_group_keys(self.host, path))
        if options.get("sense") == "deny":
            return Answer("auth_err", f"{path} denies them", path) if is_listed else SUCCESS
        return Answer("success", via=path) if is_listed else Answer("auth_err", f"{path} does not allow them", path)

    def _succeed_if(self, line: pam.Line) -> Optional[Answer]:
        words = [word for word in line.values if word not in SUCCEED_IF_FLAGS]
        for field, test, value in zip(words[::3], words[1::3], words[2::3]):
            if field == "uid" and test in COMPARISONS and value.isdigit():
                holds = COMPARISONS[test](self.uid, int(value))
            elif field == "user" and test in ("ingroup", "notingroup"):
                is_member = any(accounts.is_member(self.host, self.identity, name) for name in value.split(":"))
                holds = is_member == (test == "ingroup")
            elif (field == "user" or (field == "ruser" and self.asker)) and test in ("=", "!=", "in", "notin"):
                holds = ((self.typed if field == "user" else self.asker) in value.split(":")) == (test in ("=", "in"))
            else:
                return None
            if not holds:
                return Answer("auth_err", f"they fail the test '{' '.join(words)}'")
        return SUCCESS


def _address(origin: str) -> str:
    """pam_access also takes the start of an address, and the end of a host's name."""
    if origin.startswith("."):
        return "a" + origin
    return ".".join([*origin.split(".")[:-1], "1", "1", "1"][:4]) if origin.endswith(".") else origin


def _names(host: Host, path: str) -> FrozenSet[str]:
    return host.cached(("names in", host.content(path)), lambda: frozenset(re.findall(r"[^\r\n]+", host.text(path))))


def _group_keys(host: Host, path: str) -> FrozenSet[accounts.GroupKey]:
    def keys() -> FrozenSet[accounts.GroupKey]:
        names = (name for name in _names(host, path) if not name.startswith("#"))
        return frozenset(key for name in names for key in accounts.group(host, name).groups)

    return host.cached(("groups in", host.content(path)), keys)
