# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Work out whether a PAM stack admits someone who gives the right password.

The stack is evaluated here, line by line. Running the real one would need the password, would reset lock-out counters,
and could not show planned files.
"""

import functools
import re
from typing import Dict, Hashable, NamedTuple, Optional, Sequence, Set, Tuple

from .._base import limits
from .._base.cache import cached
from .._base.errors import PolicyError
from .._formats import pam
from .._host import pam_files
from .._host.accounts import Identity
from .._host.view import Host
from .pam_modules import IGNORE, Answer, LoginAttempt, people_named_by

# What each control keyword means in PAM's [code=action ...] form.
CONTROLS = {
    "required": "success=ok new_authtok_reqd=ok ignore=ignore default=bad",
    "requisite": "success=ok new_authtok_reqd=ok ignore=ignore default=die",
    "sufficient": "success=done new_authtok_reqd=done default=ignore",
    "optional": "success=ok new_authtok_reqd=ok default=ignore",
    "substack": "success=ok ignore=ignore default=bad",
    "include": "default=bad",  # an include is still in the stack only if its file is missing
}
CODE_AND_ACTION = re.compile(r"(\w+)\s*=\s*(\w+)")
PASSING_CODES = ("success", "new_authtok_reqd")  # with an expired password, one gets in by changing it


class Verdict(NamedTuple):
    """What a PAM stack decides about one person."""

    refusal: str = ""  # why the person is refused; empty if they are admitted
    via: str = ""  # the file that admits or refuses the person
    uncertainties: Sequence[str] = ()  # what had to be assumed
    second_factors: Sequence[str] = ()  # the modules that ask for more than the password


class _Filter(NamedTuple):
    """A line that looks for certain people, and that neither admits nor refuses anyone else."""

    people: Set[Hashable]  # the keys of those whom it looks for
    jump: int  # the number of lines that everyone else skips after it


class _Stack:
    """The lines of one stack.

    Each grant adds a line that looks for its people. Those lines are read only once, so that a question about one
    person stays cheap however many grants there are.
    """

    def __init__(self, host: Host, lines: Sequence[pam.Line]) -> None:
        self.lines = lines
        self._filters: Dict[int, _Filter] = {}  # by position
        for position, line in enumerate(lines):
            action = _action_for(line.control, "auth_err")
            people = people_named_by(host, line)
            if people is None:
                continue
            if action.isdigit() and int(action) > 0:
                self._filters[position] = _Filter(people, int(action))
            elif action == "ignore":
                self._filters[position] = _Filter(people, jump=0)

    def pass_filters(self, position: int, attempt: LoginAttempt) -> Tuple[int, Optional[pam.Line]]:
        """Go on from a position, past the lines that look only for other people.

        Return the position reached, and the last line on the way whose refusal PAM ignores, if there is one.
        """
        last_ignored = None
        while position in self._filters:
            people, jump = self._filters[position]
            if not people.isdisjoint(attempt.keys):
                break
            if not jump:
                last_ignored = self.lines[position]
            position += 1 + jump
        return position, last_ignored


class _Outcome:
    """What the lines of a stack have decided so far."""

    def __init__(self) -> None:
        self.first_failure: Optional[Answer] = None
        self._has_passed = False
        self._admitting_file = ""
        self._ignored_refusal = IGNORE  # the last refusal that did not count; it may explain a later one

    def record(self, line: pam.Line, answer: Answer, action: str) -> None:
        """Update the outcome with the answer of one line's module.

        `action` is what the line's control tells PAM to do with that answer: ok, done, bad, die, ignore, reset, or a
        number of lines to skip. As in PAM, the first failure decides, unless a reset clears it.
        """
        if answer.code == "success" and answer.via:
            self._admitting_file = answer.via  # such as the allow list that names the person
        if action.isdigit():
            return  # a jump neither passes nor fails
        if action == "ignore":
            if answer.reason and answer.code != "user_unknown":
                self._ignored_refusal = answer
        elif action in ("ok", "done") and answer.code in PASSING_CODES:
            self._has_passed = True
        elif action == "reset":
            self.first_failure = None
            self._has_passed = False
        elif self.first_failure is None:  # bad or die, or else ok or done with a code that does not pass
            cause = answer
            if line.module == "pam_deny.so" and self._ignored_refusal.reason:
                # pam_deny is reached because an earlier module, such as a "sufficient" one, refused. Report its reason.
                cause = self._ignored_refusal
            self.first_failure = Answer("auth_err", cause.reason or f"{line.module} refuses them", cause.via)

    def answer(self) -> Answer:
        """Return the first failure, or else a success, or "ignore" if no line has passed or failed."""
        if self.first_failure is not None:
            return self.first_failure
        if self._has_passed:
            return Answer("success", via=self._admitting_file)
        return self._ignored_refusal._replace(code="ignore")


class ServiceStacks:
    """The PAM stacks of one service, such as cockpit or sudo. As in PAM, the service "other" fills any gaps."""

    def __init__(self, host: Host, name: str) -> None:
        self.host = host
        self.name = name
        self.service: Optional[pam.Service] = None  # None if there is no file, or it cannot be parsed
        self._load_error = ""
        self._substacks: Dict[Tuple[str, str], _Stack] = {}  # by file and kind, whichever line names them
        try:
            self.service = pam_files.load(host, name) or pam_files.load(host, "other")
        except PolicyError as error:
            self._load_error = str(error)

    @cached
    def verdict(self, kind: str, identity: Identity, typed_name: str = "", requesting_user: str = "") -> Verdict:
        """Return what the auth, account or session stack decides about a person who gives the right password.

        `typed_name` is the spelling under which the person logs in. `requesting_user` is PAM's ruser, such as the
        caller of sudo.
        """
        if self.service is None:
            return Verdict(self._load_error or f"{self.name} has no PAM file")
        attempt = LoginAttempt(self.host, self.name, identity, typed_name or identity.name, requesting_user)
        try:
            answer = self._evaluate(self.service, self._stack_of_kind(self.service, kind), attempt, depth=0)
        except PolicyError as error:
            return Verdict(str(error), self.service.path)

        # A session stack in which no line passes or fails is taken to admit the person.
        is_admitted = answer.code == "success" or (kind == "session" and answer.code == "ignore")
        refusal = ""
        if not is_admitted:
            refusal = answer.reason or "no PAM entry admits them"
        return Verdict(refusal, answer.via or self.service.path, attempt.uncertainties, attempt.second_factors)

    @cached
    def _stack_of_kind(self, service: pam.Service, kind: str) -> _Stack:
        """Return the service's lines of one kind, such as auth, with includes expanded.

        If it has none, return the lines of the service "other", which is PAM's fallback.
        """
        fallback = pam_files.load(self.host, "other") or service
        lines = service.expand_includes(service.lines, kind) or fallback.expand_includes(fallback.lines, kind)
        return _Stack(self.host, lines)

    def _evaluate(self, service: pam.Service, stack: _Stack, attempt: LoginAttempt, depth: int) -> Answer:
        """Go through a stack as PAM does. Return the answer of the stack as a whole."""
        outcome = _Outcome()
        position = 0
        while True:
            position, last_ignored = stack.pass_filters(position, attempt)
            if last_ignored:
                outcome.record(last_ignored, attempt.answer(last_ignored), "ignore")
            if position >= len(stack.lines):
                break
            line = stack.lines[position]
            answer = self._answer_of_line(service, line, attempt, depth)
            action = _action_for(line.control, answer.code)
            outcome.record(line, answer, action)
            if action == "die" or (action == "done" and outcome.first_failure is None):
                break
            position += 1
            if action.isdigit():
                position += int(action)  # a jump over that many lines
        return outcome.answer()

    def _answer_of_line(self, service: pam.Service, line: pam.Line, attempt: LoginAttempt, depth: int) -> Answer:
        """Return the answer of a line's module, or that of the whole substack which the line names."""
        if line.control != "substack":
            return attempt.answer(line)
        key = (line.target, line.kind)
        if key not in self._substacks:
            self._substacks[key] = _Stack(self.host, service.included_entries(line, line.kind, depth))
        substack = self._substacks[key]
        is_missing = substack.lines == [line]  # a missing file leaves the line itself in its place
        if is_missing or depth >= limits.NESTING:
            return Answer("auth_err", f"the PAM file {line.target} is missing, or includes itself")
        return self._evaluate(service, substack, attempt, depth + 1)


@functools.lru_cache(maxsize=None)
def _action_for(control: str, code: str) -> str:
    """Return what PAM does when a line with this control gets this return code: ok, bad, die, a jump, and so on."""
    actions: Dict[str, str] = dict(CODE_AND_ACTION.findall(CONTROLS.get(control, control)))
    return actions.get(code, actions.get("default", "bad"))
