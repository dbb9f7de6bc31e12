# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The result of access_log_info: the commands that sudo and cockpit-task allowed and refused, read from the logs."""

import calendar
import contextlib
import itertools
import json
import re
import time
from typing import Any, Dict, Iterator, List, Optional

from .._base import values
from .._base.values import Options
from .._formats.text import with_latin1_fallback
from .._host.sudo import program
from .._host.sudo.tree import Tree
from .._host.view import Host
from . import calls
from .calls import Message

LOG_FILES = ("/var/log/auth.log", "/var/log/secure")
MAX_RECORDS = 10000
MAX_MESSAGES = 500000
SECONDS_PER_UNIT = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}
MICROSECONDS_PER_SECOND = 1000000

# A number and a unit, such as "30m" or "7 d".
AGE = re.compile(r"(?P<count>[0-9]{1,9}) ?(?P<unit>[smhdw])")
# An ISO 8601 date. It may have a time, with or without seconds and their fraction, and then "Z" or an offset.
ISO_TIME = re.compile(
    r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)"
    r"(?:[T ](?P<hour>\d\d):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)?)?"
    r"(?:Z|(?P<sign>[+-])(?P<offset_hours>\d\d):?(?P<offset_minutes>\d\d))?"
)
# A line of a log file: "TIME HOST SENDER[PROCESS]: TEXT". The time is in ISO 8601, or like "Jan  5 08:00:00".
SYSLOG_LINE = re.compile(r"(\d{4}-\S+|\w{3} [ \d]\d [\d:]{8}) \S+ (sudo|sudo-rs|cockpit-task)(?:\[(\d+)\])?: (.*)")
# A setting of a Defaults line that turns off some of sudo's logging.
LOGGING_OFF = re.compile(r"!\s*(syslog|log_allowed)\b")


def read(host: Host, options: Options, warnings: List[str]) -> Dict[str, Any]:
    """Return the module's result: the newest records that match the options, oldest first.

    A warning is appended to `warnings` for each reason why records may be missing.
    """
    since = _parse_since(options["since"])
    users = values.users("users", options["users"])
    limit = values.integer("limit", options["limit"], 1, MAX_RECORDS)

    dialect = program.dialect(host)
    if not dialect.logs_refusals:
        warnings.append(f"{dialect} may log no refusals, so only those of cockpit-task are sure to be listed.")
    sudo_is_silent = _logging_is_off(host)
    if sudo_is_silent:
        warnings.append("sudoers turns off syslog or log_allowed, so commands may be missing.")

    messages = _read_messages(host, since, warnings)
    recent_messages = itertools.takewhile(lambda message: message.time >= since, messages)

    records: List[calls.Record] = []
    truncated = False
    for record in calls.records(host, itertools.islice(recent_messages, MAX_MESSAGES), sudo_is_silent=sudo_is_silent):
        if users and record["user"] not in users:
            continue
        if len(records) == limit:
            truncated = True
            break
        records.append(record)
    if not truncated:
        truncated = next(recent_messages, None) is not None  # there were more than MAX_MESSAGES

    records.reverse()  # so that the records of the same second are oldest first too
    records.sort(key=lambda record: record["time"])
    return {"changed": False, "records": records, "truncated": truncated}


def _logging_is_off(host: Host) -> bool:
    """Return True if any Defaults line of sudoers turns off syslog or log_allowed."""
    defaults = Tree.for_host(host).statements("Defaults")
    return any(LOGGING_OFF.search(statement.name) for _path, statement in defaults)


def _parse_since(value: str) -> int:
    """Return the Unix time that the option `since` means. The option is an age, a date or a time."""
    age = AGE.fullmatch(value.strip())
    if age:
        seconds = int(age.group("count")) * SECONDS_PER_UNIT[age.group("unit")]
        return max(int(time.time()) - seconds, 0)
    moment = _parse_iso_time(value.strip())
    if moment is None:
        problem = "is not a valid age or time. Write 30m, 12h, 7d, 2026-01-31 or 2026-01-31T08:00:00Z."
        raise values.invalid("since", value, problem)
    return max(moment, 0)


def _parse_iso_time(text: str) -> Optional[int]:
    """Return the Unix time of an ISO 8601 date or time, or None if the text is not one. The default zone is UTC."""
    match = ISO_TIME.fullmatch(text)
    if not match:
        return None
    parts = match.groupdict(default="0")
    offset = int(parts["offset_hours"]) * SECONDS_PER_UNIT["h"] + int(parts["offset_minutes"]) * SECONDS_PER_UNIT["m"]
    if parts["sign"] == "-":
        offset = -offset
    date_and_time = tuple(int(parts[name]) for name in ("year", "month", "day", "hour", "minute", "second"))
    try:
        return calendar.timegm(date_and_time) - offset
    except ValueError:
        return None


def _parse_syslog_time(text: str) -> int:
    """Return the Unix time of a local time such as "Jan  5 08:00:00", or 0 if the text is not one.

    Classic syslog names no year, so take the latest year that puts the time at most one day into the future.
    """
    # An invalid date, such as Feb 29 in most years, moves on to the year before.
    for year in range(time.localtime().tm_year, 1970, -1):
        with contextlib.suppress(ValueError):
            moment = time.mktime(time.strptime(f"{year} {text}", "%Y %b %d %H:%M:%S"))
            if moment <= time.time() + SECONDS_PER_UNIT["d"]:
                return int(moment)
    return 0


def _read_messages(host: Host, since: int, warnings: List[str]) -> Iterator[Message]:
    """Yield the journal's messages, and then those of the log file from before the journal starts, newest first.

    A journal that is kept in memory, or was trimmed, may start later than the log file. A host without systemd has
    only the log file.
    """
    if not host.has_systemd():
        yield from _read_log_file(host, warnings)
        return
    yield from _read_journal(host, since)
    journal_start = _journal_start(host)
    if journal_start <= since:
        return
    for message in _read_log_file(host, warnings=[]):  # a host with a journal needs no log file
        if message.time < journal_start:
            yield message


def _journal_start(host: Host) -> int:
    """Return the time of the journal's oldest entry, or the current time if the journal is empty."""
    with contextlib.closing(host.lines(["journalctl", "--quiet", "--output=json"])) as lines:
        oldest_entry = json.loads(next(lines, "{}"))
    if "__REALTIME_TIMESTAMP" not in oldest_entry:
        return int(time.time())
    return int(oldest_entry["__REALTIME_TIMESTAMP"]) // MICROSECONDS_PER_SECOND


def _read_journal(host: Host, since: int) -> Iterator[Message]:
    """Yield the journal's messages from sudo and cockpit-task, newest first.

    A message without a sender's uid gets -1, which is no account's, so it is not taken for root's.
    """
    command = [
        "journalctl",
        "--quiet",
        "--reverse",
        "--all",
        "--output=json",
        f"--since=@{since}",
        "SYSLOG_IDENTIFIER=sudo",
        "SYSLOG_IDENTIFIER=sudo-rs",
        "SYSLOG_IDENTIFIER=cockpit-task",
    ]
    for line in host.lines(command):
        entry = json.loads(line)
        text = entry.get("MESSAGE") or ""
        if isinstance(text, list):  # the journal gives unprintable text as a list of bytes
            text = bytes(byte for byte in text if isinstance(byte, int)).decode("utf-8", "replace")
        yield Message(
            time=int(entry["__REALTIME_TIMESTAMP"]) // MICROSECONDS_PER_SECOND,
            text=text,
            sender=str(entry.get("SYSLOG_IDENTIFIER")),
            process=entry.get("_PID", ""),
            uid=int(entry.get("_UID", -1)),
        )


def _read_log_file(host: Host, warnings: List[str]) -> Iterator[Message]:
    """Yield the log file's messages from sudo and cockpit-task, newest first. Warn if the host has no such file."""
    path = _find_log_file(host)
    if path is None:
        warnings.append(f"This host has no journal, and neither {' nor '.join(LOG_FILES)}, so there are no records.")
        return
    for line in host.lines(["tac", path]):
        match = SYSLOG_LINE.match(line)
        if match:
            timestamp, sender, process, text = match.groups(default="")
            moment = _parse_iso_time(timestamp) or _parse_syslog_time(timestamp)
            yield Message(moment, with_latin1_fallback(text), sender, process)


def _find_log_file(host: Host) -> Optional[str]:
    """Return the first of the usual authentication logs that exists, or None."""
    for path in LOG_FILES:
        if host.disk.is_file(path):
            return path
    return None
