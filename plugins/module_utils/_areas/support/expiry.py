"""The systemd units that take grants away: a timer for each end, and a service for an end that passed while off."""

import re
from typing import Iterable, List, Sequence

from ..._base import times
from ..._base.errors import Refusal
from ..._base.paths import UPKEEP
from ..._base.plan import Action, File, Plan, text_file
from ..._formats import marker, systemd
from ..._host.grants import AREA, STEM, stopped_timers, timer_of
from ..._host.machine import Host

AT_BOOT = """[Unit]
Description=Take away the grants of Cockpit access that have ended
After=nss-user-lookup.target
Before=systemd-user-sessions.service cockpit.service cron.service crond.service atd.service

[Service]
Type=oneshot
ExecStart={command}
TimeoutStartSec=120
"""
SERVICE = """[Unit]
Description=Take away the grants of Cockpit access that end at {moment}

[Service]
ExecStart={command}
Restart=on-failure
RestartSec=10
"""
# It also fires when it starts, since systemd passes over a time that is already past.
TIMER = """[Unit]
Description=The end of grants of Cockpit access

[Timer]
OnCalendar={moment}
OnActiveSec=0
AccuracySec=1s
"""
RELOAD = Action(["systemctl", "daemon-reload"], may_fail=True)


def plan(host: Host, ends: Iterable[int]) -> Plan:
    """`ends` are in seconds since 1970."""
    wanted = sorted(set(ends))
    spent = sorted({*_installed(host), *_installed(host.today())} - set(wanted))
    files = [*_at_boot(host), *(file for end in wanted for file in _at_end(host, end))]
    files = files if wanted else [File(file.path) for file in reversed(files)]
    files += [File(file.path) for end in spent for file in reversed(_at_end(host, end))]
    if not host.has_systemd():
        return Plan(files=files)
    starts = [_switch("start", "stop", end) for end in stopped_timers(host, wanted)]
    is_rewritten = any(file != host.today().file(file.path) for file in files)
    return Plan(
        files=files,
        actions=[*(_switch("stop", "start", end) for end in spent), *[RELOAD] * is_rewritten, *starts],
        checks=[lambda: _check_running(host.reread(), wanted)],
    )


def _switch(verb: str, inverse: str, end: int) -> Action:
    """An undo may try to start a timer whose time, and so whose file, has gone."""
    return Action(["systemctl", verb, timer_of(end)], ["systemctl", inverse, timer_of(end)], may_fail=True)


def _installed(host: Host) -> List[int]:
    found = (re.search(rf"/{STEM}-([0-9]+)\.timer$", path) for path in host.files_in(systemd.UNITS))
    return [int(one.group(1)) for one in found if one]


def _at_boot(host: Host) -> List[File]:
    text = AT_BOOT.format(command=systemd.command_line([host.python(), "-I", UPKEEP]))
    return _enabled(f"{STEM}.service", text, "multi-user.target")


def _at_end(host: Host, end: int) -> List[File]:
    moment = times.shown(end).replace("T", " ").replace("Z", " UTC")
    service = SERVICE.format(moment=moment, command=systemd.command_line([host.python(), "-I", UPKEEP, f"--at={end}"]))
    return [
        text_file(f"{systemd.UNITS}/{STEM}-{end}.service", marker.header(AREA) + service),
        *_enabled(timer_of(end), TIMER.format(moment=moment), "timers.target"),
    ]


def _enabled(name: str, text: str, target: str) -> List[File]:
    path = f"{systemd.UNITS}/{name}"
    return [text_file(path, marker.header(AREA) + text), File(f"{systemd.UNITS}/{target}.wants/{name}", link=path)]


def _check_running(host: Host, ends: Sequence[int]) -> None:
    for end in stopped_timers(host, ends):
        raise Refusal(f"{timer_of(end)} did not start, so a grant would not end. See 'systemctl status' for it.")
