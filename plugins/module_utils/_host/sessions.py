"""Who is logged in, as logind and the list of processes tell."""

import contextlib
import re
from typing import Container, Dict, FrozenSet, Iterator, List, NamedTuple, Sequence

from .._formats.text import to_text
from .machine import Host

# Over SSH, a newer Cockpit brings its own bridge, and says so in a comment.
BRIDGE = re.compile(rb"(?:[^\0]*python[^\0]*\0(?:-[^\0]*\0)*)?(?:[^\0 ]*/|# )?cockpit-bridge\0")
SCOPE = re.compile(r"/session-(\w+)\.scope")


class Session(NamedTuple):
    user: str
    id: str = ""  # logind's; a login through a handler has none
    is_cockpit: bool = True
    processes: Sequence[int] = ()  # of one that logind does not know
    groups: FrozenSet[int] = frozenset()  # as at its login


class Process(NamedTuple):
    pid: int
    parent: int
    uid: int
    session: str
    is_bridge: bool
    groups: FrozenSet[int]


def live(host: Host) -> List[Session]:
    """All but the one in which this program runs."""
    processes = list(_processes(host))
    busy = {process.session for process in processes} - {_session_of(host, "/proc/self")}
    bridged = {process.session for process in processes if process.is_bridge}
    rows = host.run(["loginctl", "list-sessions", "--no-legend"]).stdout if host.has_systemd() else ""
    owners = {name: int(uid) for name, uid in re.findall(r"(?m)^\s*(\w+)\s+([0-9]+)\s", rows) if name in busy}
    shown = host.run(["loginctl", "show-session", "-p", "Id", "-p", "Service", *owners]).stdout if owners else ""
    bridged.update(re.findall(r"(?m)^Id=(\w+)\nService=cockpit$", shown))
    groups = {(one.session, one.uid): one.groups for one in processes}
    sessions = [
        Session(_name(host, uid), name, name in bridged, groups=groups.get((name, uid), frozenset()))
        for name, uid in owners.items()
    ]
    strays = (one for one in processes if one.is_bridge and one.uid and not one.session)
    return sessions + [
        Session(_name(host, one.uid), processes=_family(processes, {one.pid}), groups=one.groups) for one in strays
    ]


def _name(host: Host, uid: int) -> str:
    account = host.user(f"#{uid}")
    return account.pw_name if account else f"#{uid}"


def _family(processes: Sequence[Process], heads: Container[int]) -> List[int]:
    children = {process.pid for process in processes if process.parent in heads}
    return [*(one.pid for one in processes if one.pid in heads), *(_family(processes, children) if children else ())]


def _processes(host: Host) -> Iterator[Process]:
    for folder in (path for path in host.entries("/proc") if path[len("/proc/") :].isdigit()):
        with contextlib.suppress(OSError):  # it has ended meanwhile
            status: Dict[str, str] = dict(re.findall(r"(?m)^(\w+):\t(.*)", to_text(host.head(folder + "/status"))))
            if not status.get("State", "Z").startswith("Z"):
                pid, parent, uid = (int(status[key].split()[0]) for key in ("Pid", "PPid", "Uid"))
                is_bridge = bool(BRIDGE.match(host.head(folder + "/cmdline")))
                yield Process(
                    pid,
                    parent,
                    uid,
                    _session_of(host, folder),
                    is_bridge,
                    frozenset(map(int, status.get("Groups", "").split())),
                )


def _session_of(host: Host, folder: str) -> str:
    found = SCOPE.search(to_text(host.head(folder + "/cgroup")))
    return found.group(1) if found else ""
