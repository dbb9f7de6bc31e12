"""Records of allowed and refused commands, from what sudo and cockpit-task logged."""

import calendar
import contextlib
import itertools
import json
import re
import time
from typing import Any, Dict, Iterator, List, Optional

from .._base import values
from .._base.values import Options
from .._formats.text import readable
from .._host.machine import Host
from .._host.sudo import program
from .._host.sudo.tree import Tree
from . import calls
from .calls import Message

LOG_FILES = ("/var/log/auth.log", "/var/log/secure")
MOST_RECORDS = 10000
MOST_LINES = 500000
UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}

SYSLOG_LINE = re.compile(r"(\d{4}-\S+|\w{3} [ \d]\d [\d:]{8}) \S+ (sudo|sudo-rs|cockpit-task)(?:\[(\d+)\])?: (.*)")
MOMENT = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.\d+)?)?)?(?:Z|([+-])(\d\d):?(\d\d))?")


def read(host: Host, options: Options, warnings: List[str]) -> Dict[str, Any]:
    since = _since(options["since"])
    users = values.users("users", options["users"])
    limit = values.integer("limit", options["limit"], 1, MOST_RECORDS)
    if program.dialect(host).is_rs:
        warnings.append(
            f"{program.dialect(host)} may log no refusals, so only those of cockpit-task are sure to be listed."
        )
    sudo_is_silent = any(
        re.search(r"!\s*(syslog|log_allowed)\b", one.name) for _path, one in Tree.of(host).statements("Defaults")
    )
    if sudo_is_silent:
        warnings.append("sudoers turns off syslog or log_allowed, so commands may be missing.")
    messages = _from_both(host, since) if host.has_systemd() else _from_files(host, warnings)
    recent = itertools.takewhile(lambda message: message.time >= since, messages)
    scanned = itertools.islice(recent, MOST_LINES)
    wanted = (record for record in calls.records(host, scanned, sudo_is_silent) if not users or record["user"] in users)
    records = list(itertools.islice(wanted, limit + 1))
    truncated = len(records) > limit or next(recent, None) is not None
    kept = records[:limit][::-1]
    return {"changed": False, "records": sorted(kept, key=lambda record: record["time"]), "truncated": truncated}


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
        "SYSLOG_IDENTIFIER=cockpit-task",
    ]
    for line in host.lines(["journalctl", "--quiet", *query]):
        entry = json.loads(line)
        text = entry.get("MESSAGE") or ""
        if isinstance(text, list):  # the journal gives odd text as bytes
            text = bytes(byte for byte in text if isinstance(byte, int)).decode("utf-8", "replace")
        moment, sender = int(entry["__REALTIME_TIMESTAMP"]) // 1000000, str(entry.get("SYSLOG_IDENTIFIER"))
        yield Message(moment, text, sender, entry.get("_PID", ""), int(entry.get("_UID", -1)))


def _from_files(host: Host, warnings: List[str]) -> Iterator[Message]:
    """Newest first."""
    path = next(filter(host.is_file, LOG_FILES), None)
    if path is None:
        warnings.append(f"This host has no journal, and neither {' nor '.join(LOG_FILES)}, so there are no records.")
        return
    for found in filter(None, map(SYSLOG_LINE.match, host.lines(["tac", path]))):
        stamp, sender, process, text = found.groups("")
        yield Message(_moment(stamp) or _undated(stamp), readable(text), sender, process)


def _undated(stamp: str) -> int:
    """Classic syslog names no year, so it is the latest that is not in the future."""
    for year in range(time.localtime().tm_year, 1970, -1):
        with contextlib.suppress(ValueError):
            moment = time.mktime(time.strptime(f"{year} {stamp}", "%Y %b %d %H:%M:%S"))
            if moment <= time.time() + UNITS["d"]:
                return int(moment)
    return 0
