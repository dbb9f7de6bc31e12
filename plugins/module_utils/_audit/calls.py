# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Turns the log messages of sudo and cockpit-task into one record for each call.

A plain sudo call leaves one message. A call of a task leaves up to three, in this order:

1. The request: cockpit-task, running as the caller, logs "asked".
2. sudo's own message, which says whether sudo started the task.
3. The verdict: cockpit-task, started by sudo, logs whether it accepted the task's values.

The last one that exists becomes the record. The log is read newest first, so that one is seen first.
"""

import collections
import json
import re
from typing import DefaultDict, Dict, Iterable, Iterator, List, Match, NamedTuple, Optional, Tuple

from .._base import times
from .._host.view import Host
from .._programs import cockpit_task

# sudo's message: "alice : command not allowed ; TTY=pts/0 ; USER=root ; COMMAND=/bin/ls -l".
# Only a refusal has a reason. The details are the NAME=value pairs before the command.
SUDO_MESSAGE = re.compile(
    r"\s*(?P<user>.+?) : +(?:(?P<reason>[^=]*?) ; )?(?P<details>(?:[A-Z]+=.*? ; )*?)COMMAND=(?P<command>.*)", re.DOTALL
)
# A further part of a long command: "alice : (command continued) text", or "[...] text".
CONTINUATION = re.compile(r"(?:.+? : \(command continued\)|\[\.\.\.\]) (?P<text>.*)", re.DOTALL)
# The user to run as, among the details of sudo's message.
TARGET_USER = re.compile(r"(?:^|; )USER=(.*?) ; ")
# The path through which sudo starts a task. It ends in the task's name and twelve hexadecimal digits.
TASK_ENTRY = re.compile(rf"\S*/libexec/{cockpit_task.NAME}/(?P<task>\S+)\.[0-9a-f]{{12}}\b")

MAX_COMMAND_LENGTH = 2000
MAX_DELAY_SECONDS = 900  # between two messages of one call, since sudo may wait for a password
UNANSWERED_REASON = "sudo did not start it: it is not allowed, or no password was given"

Record = Dict[str, str]
CallKey = Tuple[str, str]


class Message(NamedTuple):
    """One entry of the journal, or one line of a log file."""

    time: int
    text: str
    sender: str  # the syslog identifier, such as "sudo"
    process: str
    uid: Optional[int] = None  # of the sender, if the log knows it


class Call(NamedTuple):
    """What one message says about a call."""

    message: Message
    user: str
    result: str  # "asked", "allowed" or "refused"
    command: str
    reason: str
    runas: str
    program: str

    @property
    def key(self) -> CallKey:
        """Return what all the messages of one call have in common: the user, and the program's file name."""
        return self.user, self.program.rpartition("/")[2]

    @property
    def is_verdict(self) -> bool:
        """Return True if this is cockpit-task's own decision about a task's values."""
        return self.message.sender == cockpit_task.NAME and self.result != "asked"

    def record(self) -> Record:
        """Return the call as access_log_info reports it."""
        return {
            "time": times.format_time(self.message.time),
            "user": self.user,
            "command": self.command,
            "result": self.result,
            "reason": self.reason,
        }


def records(host: Host, messages: Iterable[Message], sudo_is_silent: bool) -> Iterator[Record]:
    """Yield one record for each call in the messages. Both the messages and the records are newest first.

    `sudo_is_silent` says that sudoers turns off some of sudo's logging. A call of a task leaves up to three messages:
    cockpit-task's request, sudo's message, and cockpit-task's verdict on the values. The last of them becomes the
    record. Forged messages are dropped.
    """
    matcher = _Matcher(host, sudo_is_silent=sudo_is_silent)
    for call in _parse_messages(messages):
        if call.is_verdict:
            yield from matcher.read_verdict(call)
        elif _is_authentic(host, call):
            yield from matcher.confirm_verdict(call)
            if call.result == "asked":
                yield from matcher.read_request(call)
            else:
                yield from matcher.read_sudo_message(call)


class _Matcher:
    """Remembers the later messages of each call, so that its earlier messages do not become records too."""

    def __init__(self, host: Host, *, sudo_is_silent: bool) -> None:
        self._host = host
        self._sudo_is_silent = sudo_is_silent
        # The times of the reported verdicts that are not yet matched with a message of sudo.
        self._verdict_times: DefaultDict[CallKey, List[int]] = collections.defaultdict(list)
        # The times of the reported verdicts and messages of sudo that are not yet matched with a request.
        self._answer_times: DefaultDict[CallKey, List[int]] = collections.defaultdict(list)
        # The verdicts that may be forged, by their call and the uid that logged them.
        self._unconfirmed: DefaultDict[Tuple[CallKey, Optional[int]], List[Call]] = collections.defaultdict(list)

    def read_verdict(self, verdict: Call) -> Iterator[Record]:
        """Yield the record of cockpit-task's decision if it can be trusted. Keep any other for `confirm_verdict`.

        A task that runs as another user logs as that user, so its verdict looks like a forged one. An "allowed" that
        root did not log always needs confirming.
        """
        is_allowed_by_non_root = verdict.result == "allowed" and verdict.message.uid not in (None, 0)
        if is_allowed_by_non_root or not _is_authentic(self._host, verdict):
            self._unconfirmed[verdict.key, verdict.message.uid].append(verdict)
        else:
            yield self._accept_verdict(verdict)

    def confirm_verdict(self, call: Call) -> Iterator[Record]:
        """Yield the record of a verdict that `read_verdict` kept as possibly forged, if this message confirms it.

        `call` is an authentic, earlier message. It confirms a verdict of the same call that was logged by its target
        user.
        """
        if not self._unconfirmed:
            return
        target = self._host.user(call.runas)
        if not target:
            return
        verdicts = self._unconfirmed.get((call.key, target.pw_uid))
        if verdicts:
            yield self._accept_verdict(verdicts.pop())

    def read_sudo_message(self, call: Call) -> Iterator[Record]:
        """Yield the record of a message of sudo, unless sudo started a task whose verdict is already reported.

        The message's time is kept, so that the request before it counts as answered.
        """
        if call.result == "allowed" and _pop_later_message(self._verdict_times[call.key], call):
            return
        self._answer_times[call.key].append(call.message.time)
        yield call.record()

    def read_request(self, request: Call) -> Iterator[Record]:
        """Yield a refusal for cockpit-task's "asked" message, if no message of sudo or of the task followed it."""
        if _pop_later_message(self._answer_times[request.key], request):
            return
        # Only a task's own file logs a verdict. Any other program may have run without a message, if sudo is silent.
        if TASK_ENTRY.match(request.program) or not self._sudo_is_silent:
            yield request._replace(result="refused", reason=UNANSWERED_REASON).record()

    def _accept_verdict(self, verdict: Call) -> Record:
        """Return the record of cockpit-task's decision, and keep its time so that the call is not reported again."""
        self._verdict_times[verdict.key].append(verdict.message.time)
        self._answer_times[verdict.key].append(verdict.message.time)
        return verdict.record()


def _pop_later_message(later_times: List[int], call: Call) -> bool:
    """Remove the earliest of the later messages' times, and return True if it is soon enough to belong to this call.

    The times are newest first, as the log is read. An empty list gives False.
    """
    if not later_times:
        return False
    return later_times.pop() - call.message.time <= MAX_DELAY_SECONDS


def _is_authentic(host: Host, call: Call) -> bool:
    """Return True if root or the calling user logged the message, or if the log does not say who did.

    Anyone can write to the log under any name, but the journal notes the sender's uid. If the calling user has no
    account any more, the uid must have none either.
    """
    sender_uid = call.message.uid
    if sender_uid in (None, 0):
        return True
    account = host.user(call.user)
    if account:
        return sender_uid == account.pw_uid
    return not host.user(f"#{sender_uid}")


def _parse_messages(messages: Iterable[Message]) -> Iterator[Call]:
    """Yield what each message says about a call. Skip `sudo --list` and the messages that are about no call.

    sudo splits a long command over several messages. The last part comes first here, so the parts are kept until the
    first message of the same process is reached.
    """
    continuations: Dict[str, str] = {}  # by process
    for message in messages:
        if message.sender == cockpit_task.NAME:
            call = _parse_task_message(message)
            if call:
                yield call
            continue

        match = SUDO_MESSAGE.match(message.text)
        continuation = CONTINUATION.match(message.text)
        if match and continuation and match.start("command") < continuation.start("text"):
            continuation = None  # the words "(command continued)" are only a part of the command
        if continuation:
            text = " " + continuation.group("text").strip() + continuations.get(message.process, "")
            continuations[message.process] = text[:MAX_COMMAND_LENGTH]
        elif match and _first_word(match.group("command")) != "list":
            yield _sudo_call(message, match, continuations.pop(message.process, ""))


def _sudo_call(message: Message, match: Match[str], continuation: str) -> Call:
    """Return the call that a match of SUDO_MESSAGE describes. A task is shown as the user would type it.

    `continuation` is the rest of a long command, from sudo's further messages. " [...]" marks a cut.
    """
    command_line = match.group("command").replace(" [...]", "").rstrip() + continuation
    command_line = command_line[:MAX_COMMAND_LENGTH]
    command = command_line
    entry = TASK_ENTRY.match(command_line)
    if entry:
        arguments = command_line[entry.end() :]
        command = f"{cockpit_task.NAME} {entry.group('task')}{arguments}"

    runas = ""
    target_users = TARGET_USER.findall(match.group("details"))
    if target_users:
        runas = target_users[-1]

    reason = match.group("reason") or ""
    result = "refused" if reason else "allowed"
    return Call(message, match.group("user"), result, command, reason, runas, program=_first_word(command_line))


def _parse_task_message(message: Message) -> Optional[Call]:
    """Return the call that a JSON message of cockpit-task describes, or None if the message is malformed."""
    fields = {}
    try:
        logged = json.loads(message.text)
        for key in ("user", "result", "command", "reason", "runas", "program"):
            fields[key] = str(logged[key])[:MAX_COMMAND_LENGTH]
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    if fields["result"] not in ("asked", "allowed", "refused"):
        return None
    return Call(
        message,
        user=fields["user"],
        result=fields["result"],
        command=fields["command"],
        reason=fields["reason"],
        runas=fields["runas"],
        program=fields["program"],
    )


def _first_word(command_line: str) -> str:
    return command_line.partition(" ")[0]
