"""Records of allowed and refused commands, from what sudo logged."""

import calendar
import contextlib
import itertools
import json
import re
import time
from typing import Any, Dict, Iterator, List, NamedTuple, Optional

from .._base import values
from .._base.values import Options
from .._formats.text import readable
from .._host.machine import Host
from .._host.sudo import program

LOG_FILES = ("/var/log/auth.log", "/var/log/secure")
MOST_RECORDS = 10000
MOST_LINES = 500000
LONGEST_COMMAND = 2000
UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}

MESSAGE = re.compile(r"\s*(.+?) : +(?:([^=]*?) ; )?(?:[A-Z]+=.*? ; )*?COMMAND=(.*)", re.DOTALL)
CONTINUATION = re.compile(r"(?:.+? : \(command continued\)|\[\.\.\.\]) (.*)", re.DOTALL)
SYSLOG_LINE = re.compile(r"(\d{4}-\S+|\w{3} [ \d]\d [\d:]{8}) \S+ sudo(?:-rs)?(?:\[(\d+)\])?: (.*)")
MOMENT = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.\d+)?)?)?(?:Z|([+-])(\d\d):?(\d\d))?")


class Message(NamedTuple):
    time: int
    text: str
    process: str
    uid: Optional[int] = None  # of the sender, where the log knows it


def read(host: Host, options: Options, warnings: List[str]) -> Dict[str, Any]:
    since = _since(options["since"])
    users = values.users("users", options["users"])
    limit = values.integer("limit", options["limit"], 1, MOST_RECORDS)
    if program.dialect(host).is_rs:
        warnings.append(f"{program.dialect(host)} may log no refusals, so only allowed commands are sure to be listed.")
    messages = _from_both(host, since) if host.has_systemd() else _from_files(host, warnings)
    recent = itertools.takewhile(lambda message: message.time >= since, messages)
    scanned = itertools.islice(recent, MOST_LINES)
    wanted = (record for record in _records(host, scanned) if not users or record["user"] in users)
    records = list(itertools.islice(wanted, limit + 1))
    truncated = len(records) > limit or next(recent, None) is not None
    return {"changed": False, "records": records[:limit][::-1], "truncated": truncated}


def _since(value: str) -> int:
    age = re.fullmatch(r"([0-9]{1,9}) ?([smhdw])", value.strip())
    moment = int(time.time()) - int(age.group(1)) * UNITS[age.group(2)] if age else _moment(value.strip())
    if moment is None:
        raise values.refused(
            "since", value, "is no age or time. Write 30m, 12h, 7d, 2026-01-31 or 2026-01-31T08:00:00Z."
        )
    return max(moment, 0)


def _moment(text: str) -> Optional[int]:
    found = MOMENT.fullmatch(text)
    if found:
        sign, hours, minutes = found.groups("0")[6:]
        offset = (int(hours) * 3600 + int(minutes) * 60) * (-1 if sign == "-" else 1)
        with contextlib.suppress(ValueError):
            return calendar.timegm(tuple(map(int, found.groups("0")[:6]))) - offset
    return None


def _from_both(host: Host, since: int) -> Iterator[Message]:
    """A journal that is kept in memory, or was trimmed, may begin later than the text log."""
    yield from _from_journal(host, since)
    with contextlib.closing(host.lines(["journalctl", "--quiet", "--output=json"])) as entries:
        start = int(json.loads(next(entries, "{}")).get("__REALTIME_TIMESTAMP", time.time() * 1000000)) // 1000000
    if start > since:
        yield from (message for message in _from_files(host, []) if message.time < start)


def _from_journal(host: Host, since: int) -> Iterator[Message]:
    """Newest first."""
    query = [
        "--reverse",
        "--all",
        "--output=json",
        f"--since=@{since}",
        "SYSLOG_IDENTIFIER=sudo",
        "SYSLOG_IDENTIFIER=sudo-rs",
    ]
    for line in host.lines(["journalctl", "--quiet", *query]):
        entry = json.loads(line)
        text = entry.get("MESSAGE") or ""
        if isinstance(text, list):  # the journal gives odd text as bytes
            text = bytes(byte for byte in text if isinstance(byte, int)).decode("utf-8", "replace")
        yield Message(
            int(entry["__REALTIME_TIMESTAMP"]) // 1000000, text, entry.get("_PID", ""), int(entry.get("_UID", -1))
        )


def _from_files(host: Host, warnings: List[str]) -> Iterator[Message]:
    """Newest first."""
    path = next(filter(host.is_file, LOG_FILES), None)
    if path is None:
        warnings.append(f"This host has no journal, and neither {' nor '.join(LOG_FILES)}, so there are no records.")
        return
    for found in filter(None, map(SYSLOG_LINE.match, host.lines(["tac", path]))):
        yield Message(
            _moment(found.group(1)) or _undated(found.group(1)), readable(found.group(3)), found.group(2) or ""
        )


def _undated(stamp: str) -> int:
    """Classic syslog names no year, so it is the latest that is not in the future."""
    for year in range(time.localtime().tm_year, 1970, -1):
        with contextlib.suppress(ValueError):
            moment = time.mktime(time.strptime(f"{year} {stamp}", "%Y %b %d %H:%M:%S"))
            if moment <= time.time() + UNITS["d"]:
                return int(moment)
    return 0


def _records(host: Host, messages: Iterator[Message]) -> Iterator[Dict[str, str]]:
    tails: Dict[str, str] = {}  # syslog splits a long command, and its end comes first here
    for message in messages:
        found = MESSAGE.match(message.text)
        tail = CONTINUATION.match(message.text)
        if tail and not (found and found.start(3) < tail.start(1)):
            tails[message.process] = f" {tail.group(1).strip()}{tails.get(message.process, '')}"[:LONGEST_COMMAND]
        elif found and found.group(3).split(" ")[0] != "list" and _is_from(host, message, found.group(1)):
            yield {
                "time": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(message.time)),
                "user": found.group(1),
                "command": (found.group(3).replace(" [...]", "").rstrip() + tails.pop(message.process, ""))[
                    :LONGEST_COMMAND
                ],
                "result": "refused" if found.group(2) else "allowed",
                "reason": found.group(2) or "",
            }


def _is_from(host: Host, message: Message, user: str) -> bool:
    """Anyone can write to the log under sudo's name, but the journal notes who did."""
    account = host.cached(("user", user), lambda: host.user(user))
    return message.uid in (None, 0) or (message.uid == account.pw_uid if account else not host.user(f"#{message.uid}"))
