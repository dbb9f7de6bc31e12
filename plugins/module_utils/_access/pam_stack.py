"""Whether a PAM stack lets someone through who gives the right password.

The stack is walked here, since running it whole would need the password, reset lock-out counters, and show no plan.
"""

import re
from typing import Dict, List, NamedTuple, Sequence

from .._base import limits
from .._base.errors import Refusal
from .._formats import pam
from .._host import pam_files
from .._host.accounts import Identity
from .._host.machine import Host
from .pam_modules import Answer, Modules

CONTROLS = {
    "required": "success=ok new_authtok_reqd=ok ignore=ignore default=bad",
    "requisite": "success=ok new_authtok_reqd=ok ignore=ignore default=die",
    "sufficient": "success=done new_authtok_reqd=done default=ignore",
    "optional": "success=ok new_authtok_reqd=ok default=ignore",
    "substack": "success=ok ignore=ignore default=bad",
    "include": "default=bad",  # of a file that is missing
}
PASSING = ("success", "new_authtok_reqd")  # with an expired password, one gets in by changing it


class Verdict(NamedTuple):
    refusal: str = ""
    via: str = ""  # the file that admits or refuses them
    doubts: Sequence[str] = ()
    factors: Sequence[str] = ()


class Stack:
    def __init__(self, host: Host, name: str) -> None:
        self.host, self.name = host, name
        self._entries: Dict[object, List[pam.Line]] = {}
        self._actions: Dict[str, Dict[str, str]] = {}
        try:
            self.service, self.fault = pam_files.load(host, name) or pam_files.load(host, "other"), ""
        except Refusal as refusal:
            self.service, self.fault = None, str(refusal)

    def verdict(self, kind: str, identity: Identity, typed: str = "", asker: str = "") -> Verdict:
        if self.service is None:
            return Verdict(self.fault or f"{self.name} has no PAM file")
        modules = Modules(self.host, self.name, identity, typed or identity.name, asker)
        try:
            answer = self._walk(self.service, self._unfolded(self.service, kind), modules, 0)
        except Refusal as refusal:
            return Verdict(str(refusal), self.service.path)
        refused = (
            ""
            if answer.code == "success" or (kind, answer.code) == ("session", "ignore")
            else answer.reason or "no PAM entry admits them"
        )
        return Verdict(refused, answer.via or self.service.path, modules.doubts, modules.factors)

    def _unfolded(self, service: pam.Service, kind: str) -> List[pam.Line]:
        if kind not in self._entries:
            fallback = pam_files.load(self.host, "other") or service
            self._entries[kind] = service.unfolded(service.lines, kind) or fallback.unfolded(fallback.lines, kind)
        return self._entries[kind]

    def _walk(self, service: pam.Service, stack: Sequence[pam.Line], modules: Modules, depth: int) -> Answer:
        failure, passed_over = None, Answer("ignore")
        has_passed, via, place = False, "", 0
        while place < len(stack):
            line = stack[place]
            answer = self._answer(service, line, modules, depth)
            action = self._action(line.control, answer.code)
            via = (answer.via if answer.code == "success" else "") or via
            place += 1 + (int(action) if action.isdigit() else 0)
            if action == "ignore":
                passed_over = answer if answer.reason and answer.code != "user_unknown" else passed_over
            elif action in ("ok", "done") and answer.code in PASSING:
                has_passed = True
            elif action == "reset":
                failure, has_passed = None, False
            elif not action.isdigit():
                # pam_deny only finishes what an earlier entry began.
                cause = passed_over if line.module == "pam_deny.so" and passed_over.reason else answer
                failure = failure or Answer("auth_err", cause.reason or f"{line.module} refuses them", cause.via)
            if action == "die" or (action == "done" and not failure):
                break
        return failure or (Answer("success", via=via) if has_passed else passed_over._replace(code="ignore"))

    def _answer(self, service: pam.Service, line: pam.Line, modules: Modules, depth: int) -> Answer:
        if line.control != "substack":
            return modules.answer(line)
        key = (line.target, line.kind)
        if key not in self._entries:
            self._entries[key] = service.included(line, line.kind, depth)
        inner = self._entries[key]
        if depth >= limits.NESTING or inner == [line]:
            return Answer("auth_err", f"the PAM file {line.target} is missing, or includes itself")
        return self._walk(service, inner, modules, depth + 1)

    def _action(self, control: str, code: str) -> str:
        if control not in self._actions:
            self._actions[control] = dict(re.findall(r"(\w+)\s*=\s*(\w+)", CONTROLS.get(control, control)))
        actions = self._actions[control]
        return actions.get(code, actions.get("default", "bad"))
