# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find out who is logged in, from logind and from the list of processes."""

import contextlib
import os
import re
from typing import Dict, FrozenSet, List, NamedTuple, Optional, Sequence, Set

from .._formats.text import to_text
from .view import Host

# The start of a bridge's command line, in which each argument ends with a zero byte.
BRIDGE_COMMAND = re.compile(
    rb"(?:[^\0]*python[^\0]*\0(?:-[^\0]*\0)*)?"  # perhaps Python, with options
    rb"(?:[^\0 ]*/|# )?"  # a folder; or "# ", as in the comment with which a newer Cockpit sends its bridge over SSH
    rb"cockpit-bridge\0"
)
# The control group of a process in a logind session, with the session's id.
SESSION_SCOPE = re.compile(r"/session-(\w+)\.scope")


class Session(NamedTuple):
    """One login of a user."""

    user: str
    id: str = ""  # logind's; a login through a handler has none
    is_cockpit: bool = True
    processes: Sequence[int] = ()  # only for a session that logind does not know
    groups: FrozenSet[int] = frozenset()  # the user's groups at the time of the login


class Process(NamedTuple):
    """A running process."""

    pid: int
    parent: int
    uid: int
    session: str  # logind's id, or empty
    is_bridge: bool
    groups: FrozenSet[int]


def active_sessions(host: Host) -> List[Session]:
    """Return the sessions that have a running process, except the session in which this program runs."""
    processes = _running_processes(host)
    return _logind_sessions(host, processes) + _sessions_outside_logind(host, processes)


def _logind_sessions(host: Host, processes: Sequence[Process]) -> List[Session]:
    """Return logind's sessions, except our own. One is Cockpit's if Cockpit opened it, or it runs cockpit-bridge."""
    active_ids = {process.session for process in processes}
    active_ids.discard(_session_id(host, "/proc/self"))
    owners = _session_owners(host, active_ids)

    cockpit_ids = {process.session for process in processes if process.is_bridge}
    cockpit_ids.update(_opened_by_cockpit(host, list(owners)))
    groups_by_login = {(process.session, process.uid): process.groups for process in processes}

    sessions = []
    for session_id, uid in owners.items():
        groups = groups_by_login.get((session_id, uid), frozenset())
        sessions.append(Session(_user_name(host, uid), session_id, is_cockpit=session_id in cockpit_ids, groups=groups))
    return sessions


def _session_owners(host: Host, session_ids: Set[str]) -> Dict[str, int]:
    """Return, by session id, the user id of each of these sessions that logind lists."""
    if not host.has_systemd():
        return {}
    output = host.run(["loginctl", "list-sessions", "--no-legend"])
    rows = re.findall(r"(?m)^\s*(\w+)\s+([0-9]+)\s", output.stdout)  # the first two columns: session and user id
    return {session_id: int(uid) for session_id, uid in rows if session_id in session_ids}


def _opened_by_cockpit(host: Host, session_ids: Sequence[str]) -> List[str]:
    """Return those of the sessions whose PAM service is Cockpit's."""
    if not session_ids:
        return []
    output = host.run(["loginctl", "show-session", "-p", "Id", "-p", "Service", *session_ids])
    return re.findall(r"(?m)^Id=(\w+)\nService=cockpit$", output.stdout)


def _sessions_outside_logind(host: Host, processes: Sequence[Process]) -> List[Session]:
    """Return a session for each bridge that runs in none of logind's sessions, unless it runs as root."""
    sessions = []
    for process in processes:
        if process.is_bridge and process.uid != 0 and not process.session:
            family = _with_descendants(processes, process.pid)
            sessions.append(Session(_user_name(host, process.uid), processes=family, groups=process.groups))
    return sessions


def _user_name(host: Host, uid: int) -> str:
    """Return the name for a user id, or `#id` if the host has no such user."""
    account = host.user(f"#{uid}")
    if account is None:
        return f"#{uid}"
    return account.pw_name


def _with_descendants(processes: Sequence[Process], pid: int) -> List[int]:
    """Return a process id, then the ids of its children, then those of their children, and so on."""
    family = [pid]
    parents = {pid}
    while parents:
        children = [process.pid for process in processes if process.parent in parents and process.pid != pid]
        family += children
        parents = set(children)
    return family


def _running_processes(host: Host) -> List[Process]:
    processes = []
    for folder in host.disk.entries("/proc"):
        if not os.path.basename(folder).isdigit():
            continue
        with contextlib.suppress(OSError):  # the process has ended meanwhile
            process = _read_process(host, folder)
            if process is not None:
                processes.append(process)
    return processes


def _read_process(host: Host, folder: str) -> Optional[Process]:
    """Read a process from its folder in /proc. Return None for a zombie, and raise OSError if the process is gone."""
    status_text = to_text(host.disk.head(folder + "/status"))
    status: Dict[str, str] = dict(re.findall(r"(?m)^(\w+):\t(.*)", status_text))
    if "State" not in status or status["State"].startswith("Z"):
        return None
    real_uid = status["Uid"].split()[0]
    is_bridge = BRIDGE_COMMAND.match(host.disk.head(folder + "/cmdline")) is not None
    return Process(
        pid=int(status["Pid"]),
        parent=int(status["PPid"]),
        uid=int(real_uid),
        session=_session_id(host, folder),
        is_bridge=is_bridge,
        groups=frozenset(map(int, status.get("Groups", "").split())),
    )


def _session_id(host: Host, folder: str) -> str:
    """Return the logind session of the process with this folder in /proc. It is empty if there is none."""
    match = SESSION_SCOPE.search(to_text(host.disk.head(folder + "/cgroup")))
    if match is None:
        return ""
    return match.group(1)
