"""Whether a PAM stack would let a user through who gives the right password.

The stack is read, never run: running it would reset lock-out counters and write to the logs.
"""

import operator
import re
import stat
import time
from typing import Callable, Dict, List, Optional, Sequence, Tuple

from .._formats import pam
from .._host import pam_files
from .._host.machine import Host
from .notes import Notes

Verdict = Tuple[str, str]  # PAM's return code, and the reason for a failure

SUCCESS = ("success", "")
CONTROLS = {
    "required": "success=ok ignore=ignore default=bad",
    "requisite": "success=ok ignore=ignore default=die",
    "sufficient": "success=done default=ignore",
    "optional": "success=ok default=ignore",
}
HARMLESS = ("pam_permit.so", "pam_env.so", "pam_faildelay.so", "pam_sepermit.so", "pam_ssh_add.so", "pam_cap.so")
COMPARISONS = {"<": operator.lt, "<=": operator.le, "eq": operator.eq, ">=": operator.ge, ">": operator.gt}


class Judge:
    def __init__(self, host: Host, service: pam.Service, notes: Notes, user: str) -> None:
        self.host, self.service, self.notes, self.user = host, service, notes, user
        self.account = host.user(user)
        self.uid = self.account.pw_uid if self.account else -1

    def refusal(self, kind: str) -> str:
        """Empty if the stack passes."""
        return self._run(self.service.unfolded(self.service.lines, kind), 0)

    def _run(self, stack: Sequence[pam.Line], depth: int) -> str:
        failure, passed, passed_over, skip = "", False, "", 0
        for line in stack:
            if skip:
                skip -= 1
                continue
            code, reason = self._verdict(line, depth)
            actions = dict(re.findall(r"(\w+)\s*=\s*(\w+)", CONTROLS.get(line.control, line.control))) or {
                "success": "ok"
            }
            action = actions.get(code, actions.get("default", "bad"))
            if line.module == "pam_deny.so":  # it only finishes what an earlier entry began
                reason = passed_over or reason
            if action.isdigit():
                skip = int(action)
            elif action == "ignore":
                passed_over = reason or passed_over
            elif action in ("ok", "done") and code == "success":
                passed = True
            else:
                failure = failure or reason or f"{line.module} refuses them"
            if action == "die" or (action == "done" and not failure):
                break
        return failure or ("" if passed else passed_over or "no PAM entry admits them")

    def _verdict(self, line: pam.Line, depth: int) -> Verdict:
        if line.control == "substack":
            reason = self._run(self.service.included(line, line.kind, depth), depth + 1)
            return _unless(bool(reason), reason)
        if not pam_files.has_module(self.host, line.target):
            return "module_unknown", f"the PAM module {line.target} is missing"
        judges: Dict[str, Callable[[pam.Line], Optional[Verdict]]] = {
            "pam_deny.so": lambda _line: ("auth_err", "pam_deny.so refuses everyone"),
            "pam_listfile.so": self._listfile,
            "pam_localuser.so": lambda _line: _unless(not self._row("/etc/passwd"), "they are no local user"),
            "pam_nologin.so": self._nologin,
            "pam_shells.so": self._shells,
            "pam_succeed_if.so": self._succeed_if,
            "pam_unix.so": self._unix,
        }
        verdict = SUCCESS if line.module in HARMLESS else judges.get(line.module, lambda _line: None)(line)
        if verdict is None and line.control != "optional":
            self.notes.doubt(f"{line.module} in Cockpit's {line.kind} stack is assumed to admit everyone.")
        return verdict or SUCCESS

    def _row(self, path: str) -> List[str]:
        rows = self.host.cached(
            ("rows", path), lambda: {row.partition(":")[0]: row for row in self.host.text(path).split("\n")}
        )
        return rows[self.user].split(":") if self.user in rows else []

    def _unix(self, line: pam.Line) -> Verdict:
        shadow = [*self._row("/etc/shadow"), *[""] * 8]
        if line.kind == "auth":
            return _unless(shadow[1][:1] in ("", "!", "*"), "their password is locked or not set")
        today = time.time() // 86400
        changed, longest, grace = shadow[2], shadow[4], shadow[6]
        if all(map(str.isdigit, (changed, longest, grace))) and 0 < int(changed) < today - int(longest) - int(grace):
            return "acct_expired", "their password expired too long ago"
        expired = shadow[7].isdigit() and int(shadow[7]) <= today
        return ("acct_expired", "their account has expired") if expired else SUCCESS

    def _nologin(self, _line: pam.Line) -> Verdict:
        path = next(filter(self.host.is_file, ("/var/run/nologin", "/etc/nologin")), None)
        return ("auth_err", f"{path} exists") if path and self.uid else ("ignore", "")

    def _shells(self, _line: pam.Line) -> Verdict:
        shell = (self.account and self.account.pw_shell) or "/bin/sh"
        return _unless(
            shell not in self.host.text("/etc/shells").split("\n"), f"their shell {shell} is not in /etc/shells"
        )

    def _listfile(self, line: pam.Line) -> Optional[Verdict]:
        options = dict(argument.partition("=")[::2] for argument in line.arguments)
        path = options.get("file", "")
        if options.get("item") not in ("user", "group") or "apply" in options:
            return None
        file = self.host.followed(path)
        if file.content is None:
            return _unless(options.get("onerr") != "succeed", f"the list {path} is missing")
        if file.mode & stat.S_IWOTH or self.host.is_link(path):
            return "auth_err", f"PAM refuses the list {path}, which is a link or writable by anyone"
        names = [row.rstrip("\r") for row in self.host.text(path).split("\n") if row and not row.startswith("#")]
        listed = (
            self.user in names
            if options["item"] == "user"
            else any(self.host.is_member(self.user, name) for name in names)
        )
        if options.get("sense") == "deny":
            return _unless(listed, f"{path} denies them")
        return _unless(not listed, f"{path} does not allow them")

    def _succeed_if(self, line: pam.Line) -> Optional[Verdict]:
        words = [word for word in line.arguments if not word.startswith(("quiet", "debug", "audit", "use_uid"))]
        holds = True
        for field, test, value in zip(words[::3], words[1::3], words[2::3]):
            if field == "uid" and test in COMPARISONS and value.isdigit():
                holds &= COMPARISONS[test](self.uid, int(value))
            elif field == "user" and test in ("ingroup", "notingroup"):
                holds &= any(self.host.is_member(self.user, group) for group in value.split(":")) == (test == "ingroup")
            elif field == "user" and test in ("=", "!=", "in", "notin"):
                holds &= (self.user in value.split(":")) == (test in ("=", "in"))
            else:
                return None
        return _unless(not holds, f"they fail the test '{' '.join(words)}'")


def _unless(fails: bool, reason: str) -> Verdict:
    return ("auth_err", reason) if fails else SUCCESS
