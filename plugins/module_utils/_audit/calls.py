"""One record for each call, out of the messages of sudo and cockpit-task.

A task leaves up to three: the caller's "asked", sudo's own, and the verdict on its values. The last one counts.
"""

import collections
import json
import re
from typing import DefaultDict, Dict, Iterable, Iterator, List, NamedTuple, Optional, Tuple

from .._base import times
from .._host.machine import Host
from .._programs.cockpit_task import NAME

MESSAGE = re.compile(r"\s*(.+?) : +(?:([^=]*?) ; )?((?:[A-Z]+=.*? ; )*?)COMMAND=(.*)", re.DOTALL)
CONTINUATION = re.compile(r"(?:.+? : \(command continued\)|\[\.\.\.\]) (.*)", re.DOTALL)
ENTRY = re.compile(rf"\S*/libexec/{NAME}/(\S+)\.[0-9a-f]{{12}}\b")
LONGEST_COMMAND = 2000
LONGEST_PROMPT = 900  # seconds between a call and sudo's answer
UNANSWERED = "sudo did not start it: it is not allowed, or no password was given"


class Message(NamedTuple):
    time: int
    text: str
    sender: str
    process: str
    uid: Optional[int] = None  # of the sender, where the log knows it


class Call(NamedTuple):
    message: Message
    user: str
    result: str
    command: str
    reason: str
    runas: str
    program: str

    @property
    def key(self) -> Tuple[str, str]:
        return self.user, self.program.rpartition("/")[2]

    def record(self) -> Dict[str, str]:
        moment = times.shown(self.message.time)
        return {"time": moment, **{key: getattr(self, key) for key in ("user", "command", "result", "reason")}}


def records(host: Host, messages: Iterable[Message], sudo_is_silent: bool) -> Iterator[Dict[str, str]]:
    """Both are newest first."""
    verdicts: DefaultDict[Tuple[str, str], List[int]] = collections.defaultdict(list)  # their times
    answers: DefaultDict[Tuple[str, str], List[int]] = collections.defaultdict(list)
    # A task that runs as another user logs as that user, and is believed once its call is seen.
    doubtful: DefaultDict[object, List[Call]] = collections.defaultdict(list)
    for call in _calls(messages):
        is_verdict = call.message.sender == NAME and call.result != "asked"
        needs_its_call = is_verdict and call.result == "allowed" and call.message.uid
        if needs_its_call or not _is_from(host, call.message, call.user):
            doubtful[call.key, call.message.uid] += [call] if is_verdict else []
            continue
        target = host.user(call.runas) if doubtful and not is_verdict else None
        waiting = doubtful.get((call.key, target.pw_uid), []) if target else []
        for verdict in [call] if is_verdict else [waiting.pop()] if waiting else []:
            verdicts[call.key].append(verdict.message.time)
            answers[call.key].append(verdict.message.time)
            yield verdict.record()
        if call.result == "asked":
            if not _took(answers[call.key], call) and (ENTRY.match(call.program) or not sudo_is_silent):
                yield call._replace(result="refused", reason=UNANSWERED).record()
        elif not is_verdict and not (call.result == "allowed" and _took(verdicts[call.key], call)):
            answers[call.key].append(call.message.time)
            yield call.record()


def _took(times: List[int], call: Call) -> bool:
    """Use up the first message that followed this one, if it did so soon."""
    return bool(times) and times.pop() - call.message.time <= LONGEST_PROMPT


def _calls(messages: Iterable[Message]) -> Iterator[Call]:
    tails: Dict[str, str] = {}  # syslog splits a long command, and its end comes first here
    for message in messages:
        found, tail = MESSAGE.match(message.text), CONTINUATION.match(message.text)
        if message.sender == NAME:
            yield from _of_task(message)
        elif tail and not (found and found.start(4) < tail.start(1)):
            tails[message.process] = f" {tail.group(1).strip()}{tails.get(message.process, '')}"[:LONGEST_COMMAND]
        elif found and found.group(4).split(" ")[0] != "list":
            user, reason, details, line = found.groups("")
            line = (line.replace(" [...]", "").rstrip() + tails.pop(message.process, ""))[:LONGEST_COMMAND]
            entry, runas = ENTRY.match(line), "".join(re.findall(r"(?:^|; )USER=(.*?) ; ", details)[-1:])
            command = f"{NAME} {entry.group(1)}{line[entry.end() :]}" if entry else line
            yield Call(message, user, "refused" if reason else "allowed", command, reason, runas, line.split(" ")[0])


def _of_task(message: Message) -> List[Call]:
    try:
        fields = json.loads(message.text)
        call = Call(message, *(str(fields[key])[:LONGEST_COMMAND] for key in Call._fields[1:]))
    except (ValueError, KeyError, TypeError, RecursionError):
        return []
    return [call] if call.result in ("asked", "allowed", "refused") else []


def _is_from(host: Host, message: Message, user: str) -> bool:
    """Anyone can write to the log under any name, but the journal notes who did."""
    account = host.user(user)
    return message.uid in (None, 0) or (message.uid == account.pw_uid if account else not host.user(f"#{message.uid}"))
