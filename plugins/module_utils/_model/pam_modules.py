# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Work out what each PAM module answers about someone who gives the right password.

A module that reads files which a plan may change is simulated here. Any other is asked for real, if that is known to
be harmless. What remains is assumed to admit everyone, and that is reported as an uncertainty.
"""

import operator
import re
import stat
from typing import Callable, Dict, FrozenSet, Hashable, List, NamedTuple, Optional, Set

from .._catalog import managed_files
from .._formats import pam, pam_conditions
from .._formats.text import to_text
from .._host import accounts, pam_files
from .._host.accounts import Identity
from .._host.view import Host, cached_fact
from . import pam_access, pam_module_kinds, shadow


class Answer(NamedTuple):
    """What a PAM module, or a whole stack, returns."""

    code: str  # PAM's return code, as a stack's control names it
    reason: str = ""  # why the person is refused
    via: str = ""  # the file that admits or refuses the person


SUCCESS = Answer("success")
IGNORE = Answer("ignore")
NO_SECRET = "they need a code, and have no secret"
REASON_BY_CODE = {
    "acct_expired": "their account has expired",
    "authinfo_unavail": "it cannot reach the directory",
    "system_err": "it fails with a system error, which its log explains",
    "perm_denied": "their account is disabled, or may not use this host",
}
ANSWER_BY_EXPIRY = {
    shadow.Expiry.NONE: SUCCESS,
    shadow.Expiry.PASSWORD_MUST_CHANGE: Answer("new_authtok_reqd"),
    shadow.Expiry.PASSWORD_PAST_GRACE: Answer("authtok_expired", "their password expired too long ago", shadow.PATH),
    shadow.Expiry.ACCOUNT: Answer("acct_expired", "their account has expired", shadow.PATH),
}
ORDINARY_UID = accounts.NOBODY - 1  # assumed if there is no account: neither a system user's id nor nobody's
MOST_ITEMS_SHOWN = 8
KERBEROS_MINIMUM_UID = 1000  # pam_krb5 and pam_ldap are usually set to pass over lower ids

SUCCEED_IF_COMPARISONS: Dict[str, Callable[[int, int], bool]] = {
    "eq": operator.eq,
    "ne": operator.ne,
    "lt": operator.lt,
    "le": operator.le,
    "ge": operator.ge,
    "gt": operator.gt,
    "<": operator.lt,
    "<=": operator.le,
    ">=": operator.ge,
    ">": operator.gt,
}

NAME_AFFIXES = re.compile(r"^pam_|\.so$")  # without them, pam_unix.so is "unix"
HOME_IN_SECRET_PATH = re.compile(r"^~|\$\{HOME\}")


class LoginAttempt:
    """One person's passage through a PAM stack. It answers for each module, and collects what it learns on the way."""

    def __init__(self, host: Host, service: str, identity: Identity, typed_name: str, requesting_user: str) -> None:
        """Start an attempt to log in as `identity`, which is a user, or stands for any member of a group.

        `typed_name` is the user's name as it is spelt at the login prompt, which is what PAM's rules compare.
        `requesting_user` is PAM's ruser, such as the caller of sudo. It is empty if there is none.
        """
        self.host = host
        self.service = service
        self.identity = identity
        self.requesting_user = requesting_user
        self.typed_name = typed_name
        if identity.is_group:
            self.typed_name = ""  # a group's member has no name that a rule could match
        self.uid = ORDINARY_UID
        if identity.uid is not None:
            self.uid = identity.uid
        # What a PAM rule can know the person by. See `people_named_by`.
        self.keys: Set[Hashable] = {("user", self.typed_name), ("uid", str(self.uid))}
        self.keys.update(("group", group) for group in identity.groups)
        self.uncertainties: List[str] = []
        self.second_factors: List[str] = []  # the modules that ask for more than the password

    def answer(self, line: pam.Line) -> Answer:
        """Return the answer of a line's module, and note whether it was assumed or is a second factor."""
        if not pam_files.has_module(self.host, line.target):
            return Answer("module_unknown", f"the PAM module {line.target} is missing")
        name = NAME_AFFIXES.sub("", line.module)
        if line.kind == "session" and name not in pam_module_kinds.REFUSING_SESSIONS:
            return SUCCESS

        answer = self._simulate(name, line)
        if answer is None and pam_module_kinds.is_safe_to_ask(name, line.kind):
            answer = self._ask_real_module(line)
        # PAM ignores the failure of an optional line, so it is neither an uncertainty nor a second factor.
        if line.control == "optional":
            return answer or SUCCESS
        if answer is None:
            answer = SUCCESS
            self.uncertainties.append(
                f"{line.module} in the {line.kind} stack of {self.service} is assumed to admit everyone."
            )
        if line.module in pam.SECOND_FACTORS and answer.code != "ignore":
            self.second_factors.append(line.module)
        return answer

    def _simulate(self, name: str, line: pam.Line) -> Optional[Answer]:
        """Return the answer that a module would give, or None if the module or this use of it is not simulated."""
        if name in FIXED_ANSWERS:
            return FIXED_ANSWERS[name]
        if name in pam_module_kinds.ALWAYS_ADMITTING:
            return SUCCESS
        if name in pam_module_kinds.DIRECTORIES:
            return self._simulate_directory(line)
        if name in SIMULATORS:
            return SIMULATORS[name](self, line)
        return None

    def _ask_real_module(self, line: pam.Line, kind: str = "account") -> Optional[Answer]:
        """Run the line's module by itself, and return its answer, or None if it cannot be asked.

        `kind` is the module's step to run, whichever stack the line is in. Except for sudo, pam_access is asked once
        for each of several client addresses, and one success is enough.
        """
        if self.identity.uid is None:
            return SUCCESS  # there is no account to ask about
        is_pam_access = line.module == "pam_access.so"
        clients = [""]
        if is_pam_access and self.service != "sudo":
            clients = pam_access.sample_clients(self.host, line)
        # With [default=ok], the service returns the module's own code, whatever that is.
        rule = f"{kind} [default=ok] {pam_conditions.condition_of(line)}\n"
        codes = [self.host.pam_answer(self.service, kind, rule, self.typed_name, client) for client in clients]
        if None in codes:
            return None
        if len(set(codes)) > 1:
            self.uncertainties.append(f"{line.module} admits {self.identity.name} from some addresses only.")
        if "success" in codes:
            return SUCCESS
        code = str(codes[0])
        if code == "ignore":
            return IGNORE
        reason = f"{line.module} refuses them"
        if code in REASON_BY_CODE and not is_pam_access:
            reason += f": {REASON_BY_CODE[code]}"
        return Answer(code, reason)

    def _simulate_access(self, line: pam.Line) -> Optional[Answer]:
        """Let pam_access admit everyone if it reads our own list, which limits addresses and not people.

        Return None for any other list, so that the real module is asked.
        """
        if f"accessfile={managed_files.ALLOWED_ADDRESSES}" in line.unquoted_arguments:
            return SUCCESS
        return None

    def _simulate_directory(self, line: pam.Line) -> Optional[Answer]:
        """Answer for pam_sss, pam_ldap and the like: they accept a directory user's password.

        A local user is normally unknown to them. Return None where the answer is not known without the real module.
        That includes every line other than "auth", except that pam_sss is taken to know no local user there either.
        """
        is_auth = line.kind == "auth"
        if not self.identity.is_local:
            return SUCCESS if is_auth else None
        if is_auth and line.module in ("pam_krb5.so", "pam_ldap.so"):
            if self.uid >= KERBEROS_MINIMUM_UID:
                return None  # these two can serve local accounts too
            return Answer("user_unknown")  # both are usually configured to skip system accounts
        if is_auth or line.module == "pam_sss.so":
            return Answer("user_unknown", f"{line.module} does not know them")
        return None

    def _simulate_exec(self, line: pam.Line) -> Optional[Answer]:
        """Answer for the two pam_exec lines that we write: a time limit, and a test of where the client is.

        pam_exec returns system_err when its command fails. Return None for any other command, whose answer is unknown.
        """
        end = pam_conditions.end_time_of(line)
        if end:
            if self.host.now() < end:
                return SUCCESS
            return Answer("system_err")
        origin_tests = (pam_conditions.IS_FROM_ANOTHER_HOST, pam_conditions.IS_FROM_ANOTHER_HOST_BY_RHOST)
        if pam_conditions.condition_of(line) in origin_tests:
            # sshd's stack is evaluated only for "Connect to", on Cockpit's login page. That connection comes from
            # this host itself, so the test always fails.
            return Answer("system_err", "they may not connect from this host")
        return None

    def _simulate_faillock(self, line: pam.Line) -> Optional[Answer]:
        """Answer for pam_faillock. Return None if the real module is needed and cannot be run.

        Only a preauth line is run for real, to learn whether the person is locked out. Running any other line would
        change their count of failed logins.
        """
        if "authfail" in line.arguments:
            return IGNORE  # this line records a wrong password, and the person gives the right one
        if "preauth" not in line.arguments:
            return SUCCESS
        answer = self._ask_real_module(line, kind="auth")
        if answer is not None and answer.reason:  # only a refusal has a reason
            return answer._replace(reason="they are locked out after failed logins")
        return answer

    def _simulate_google_authenticator(self, line: pam.Line) -> Answer:
        """Admit a user who has a secret file, or is planned to get one. With nullok, ignore one who has none.

        A group's member, or a missing account, has no file to check and is admitted.
        """
        account = self.host.user(self.identity.name)
        if self.identity.is_group or account is None:
            return SUCCESS
        path = line.options.get("secret", "~/.google_authenticator")
        # Put the home folder in place of a leading ~ and of each ${HOME}.
        path = account.pw_dir.join(HOME_IN_SECRET_PATH.split(path)).replace("${USER}", self.typed_name)
        if _exists_unread(self.host, path):
            return SUCCESS
        if "nullok" in line.unquoted_arguments:
            return IGNORE
        if path.startswith(managed_files.SECRET_PREFIX):
            return Answer("auth_err", NO_SECRET, managed_files.SECOND_FACTOR_STACK)
        return Answer("auth_err", NO_SECRET)

    def _simulate_oath(self, line: pam.Line) -> Answer:
        """Answer for pam_oath: admit a user whose file of tokens is in their home folder, or has a line for them.

        A group's member, or a missing account, has nothing to check and is admitted.
        """
        account = self.host.user(self.identity.name)
        if self.identity.is_group or account is None:
            return SUCCESS
        path = line.options.get("usersfile", "")
        path = path.replace("${HOME}", account.pw_dir).replace("${USER}", self.typed_name)
        if not self.host.disk.is_file(path):
            if "no_usersfile_okay" in line.unquoted_arguments:
                return IGNORE
            return Answer("auth_err", NO_SECRET)
        line_of_user = rf"(?m)^HOTP\S*\s+{re.escape(self.typed_name)}\s"  # the token's type, and then the name
        if account.pw_dir in path or re.search(line_of_user, self.host.text(path)):
            return SUCCESS
        return Answer("user_unknown", NO_SECRET, path)

    def _simulate_localuser(self, _line: pam.Line) -> Answer:
        """Answer for pam_localuser, which admits local accounts and refuses those from a directory."""
        if self.identity.is_local:
            return SUCCESS
        return Answer("perm_denied")

    def _simulate_unix(self, line: pam.Line) -> Optional[Answer]:
        """Answer for pam_unix: its auth step needs a usable local password, and its account step checks expiry.

        Return None for a directory user's account step, so that the real module is asked.
        """
        if not self.identity.is_local:
            if line.kind == "auth":
                return Answer("user_unknown", "they have no local password")
            return None
        if self.identity.is_group:
            return SUCCESS
        if line.kind != "auth":
            return ANSWER_BY_EXPIRY[shadow.expiry_of(self.host, self.identity.name)]
        allows_empty = "nullok" in " ".join(line.arguments)
        if shadow.has_usable_password(self.host, self.identity.name, allows_empty=allows_empty):
            return SUCCESS
        return Answer("auth_err", "their password is locked or not set", shadow.PATH)

    def _simulate_nologin(self, _line: pam.Line) -> Answer:
        """Refuse everyone but root while a nologin file exists."""
        for path in ("/var/run/nologin", "/etc/nologin"):
            if self.host.disk.is_file(path) and self.uid != 0:
                return Answer("auth_err", f"{path} exists", path)
        return IGNORE

    def _simulate_shells(self, _line: pam.Line) -> Answer:
        """Refuse a user whose login shell is not in /etc/shells."""
        shell = self.identity.shell
        if self.identity.is_group or shell in _lines_in(self.host, self.host.content("/etc/shells")):
            return SUCCESS
        return Answer("auth_err", f"their shell {shell} is not in /etc/shells", "/etc/shells")

    def _simulate_listfile(self, line: pam.Line) -> Optional[Answer]:
        """Answer for pam_listfile with an allow or deny list of users or groups. Return None for its other uses."""
        options = line.options
        if options.get("item") not in ("user", "group") or "apply" in options:
            return None
        path = options.get("file", "")
        file = self.host.file(path)
        if not file.exists:
            if options.get("onerr") == "succeed":
                return SUCCESS
            return Answer("service_err", f"the list {path} is missing", path)
        if file.link or file.mode & stat.S_IWOTH:
            return Answer("auth_err", f"PAM refuses the list {path}, which is a link or writable by anyone", path)

        content = self.host.content(path)
        if options["item"] == "user":
            is_listed = self.typed_name in _lines_in(self.host, content)
        else:
            is_listed = not self.identity.groups.isdisjoint(_groups_in(self.host, content))
        if options.get("sense") == "deny":
            if is_listed:
                return Answer("auth_err", f"{path} denies them", path)
            return SUCCESS
        if is_listed:
            return Answer("success", via=path)
        return Answer("auth_err", f"{path} does not allow them", path)

    def _simulate_succeed_if(self, line: pam.Line) -> Optional[Answer]:
        """Admit the person if all the line's conditions hold. Each is three words, such as `uid >= 1000`.

        Return None on reaching a condition that is not simulated.
        """
        words = [word for word in line.unquoted_arguments if word not in pam_conditions.SUCCEED_IF_FLAGS]
        for field, test, value in zip(words[0::3], words[1::3], words[2::3]):
            holds = self._condition_holds(field, test, value)
            if holds is None:
                return None
            if not holds:
                return Answer("auth_err", f"they fail the test '{' '.join(map(_shorten_list, words))}'")
        return SUCCESS

    def _condition_holds(self, field: str, test: str, value: str) -> Optional[bool]:
        """Return whether one condition of pam_succeed_if holds, or None if that kind is not simulated."""
        if field == "uid" and test in SUCCEED_IF_COMPARISONS and value.isdigit():
            return SUCCEED_IF_COMPARISONS[test](self.uid, int(value))
        listed_names = value.split(":")
        if field == "user" and test in ("ingroup", "notingroup"):
            is_member = any(accounts.is_member(self.host, self.identity, group) for group in listed_names)
            return is_member if test == "ingroup" else not is_member

        if field == "user":
            name = self.typed_name
        elif field == "uid":
            name = str(self.uid)
        elif field == "ruser" and self.requesting_user:
            name = self.requesting_user
        else:
            return None
        if test in ("=", "in"):
            return name in listed_names
        if test in ("!=", "notin"):
            return name not in listed_names
        return None


# Both tables are by the module's name without "pam_" and ".so".
FIXED_ANSWERS = {
    "cockpit_cert": IGNORE,
    "deny": Answer("auth_err", "pam_deny.so refuses everyone"),
    "rootok": Answer("auth_err"),
}
SIMULATORS: Dict[str, Callable[[LoginAttempt, pam.Line], Optional[Answer]]] = {
    "access": LoginAttempt._simulate_access,
    "exec": LoginAttempt._simulate_exec,
    "faillock": LoginAttempt._simulate_faillock,
    "google_authenticator": LoginAttempt._simulate_google_authenticator,
    "listfile": LoginAttempt._simulate_listfile,
    "localuser": LoginAttempt._simulate_localuser,
    "nologin": LoginAttempt._simulate_nologin,
    "oath": LoginAttempt._simulate_oath,
    "shells": LoginAttempt._simulate_shells,
    "succeed_if": LoginAttempt._simulate_succeed_if,
    "unix": LoginAttempt._simulate_unix,
}


def people_named_by(host: Host, line: pam.Line) -> Optional[Set[Hashable]]:
    """Return the keys of the people for whom a line succeeds, if all it does is look for users, ids or groups.

    Such a line answers "auth_err" to anyone who has none of the keys in `LoginAttempt.keys`. Return None for any other
    line.
    """
    if line.module != "pam_succeed_if.so" or not pam_files.has_module(host, line.target):
        return None
    words = [word for word in line.unquoted_arguments if word not in pam_conditions.SUCCEED_IF_FLAGS]
    if len(words) != pam_conditions.WORDS_IN_CONDITION:
        return None
    field, test, value = words
    if field in ("user", "uid") and test in ("=", "in"):
        return {(field, item) for item in value.split(":")}
    if field == "uid" and test == "eq" and value.isdecimal():
        return {("uid", str(int(value)))}
    if field == "user" and test == "ingroup":
        keys: Set[Hashable] = set()
        for name in value.split(":"):
            keys.update(("group", group) for group in accounts.group(host, name).groups)
        return keys
    return None


def _shorten_list(word: str) -> str:
    """Return an argument of pam_succeed_if for display. A long list is left out, since it is about other people too."""
    if word.count(":") >= MOST_ITEMS_SHOWN:
        return "(a list)"
    return word


def _exists_unread(host: Host, path: str) -> bool:
    """Return True if a file exists once the plan is applied. The file, which may hold a secret, is not read."""
    if path in host.planned:
        return host.planned[path].exists
    return host.disk.is_file(path)


@cached_fact
def _lines_in(_host: Host, content: Optional[bytes]) -> FrozenSet[str]:
    """Return the lines of a list file that are not empty. Views in which the file is the same share the result."""
    return frozenset(re.findall(r"[^\r\n]+", to_text(content or b"")))


@cached_fact
def _groups_in(host: Host, content: Optional[bytes]) -> FrozenSet[accounts.GroupKey]:
    """Return the groups that a list file names, as keys that can be compared with `Identity.groups`."""
    keys: Set[accounts.GroupKey] = set()
    for name in _lines_in(host, content):
        if not name.startswith("#"):
            keys.update(accounts.group(host, name).groups)
    return frozenset(keys)
