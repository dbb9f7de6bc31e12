# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find out who is logged in. This reads only /proc, so it works while logind or the directory hangs."""

import contextlib
import enum
import os
import re
from typing import Dict, FrozenSet, Iterable, List, NamedTuple, Optional, Sequence, Set

from .._base.errors import PolicyError
from .._formats.text import to_text
from . import names
from .view import Host, cached_fact

# The start of a bridge's command line, in which each argument ends with a zero byte.
BRIDGE_COMMAND = re.compile(
    rb"(?:[^\0]*python[^\0]*\0(?:-[^\0]*\0)*)?"  # perhaps Python, with options
    rb"(?:[^\0 ]*/|# )?"  # a folder; or "# ", as in the comment with which a newer Cockpit sends its bridge over SSH
    rb"cockpit-bridge\0"
)
# The control group of a process in a logind session: what comes before it, and the ids of the user and the session.
SESSION_SCOPE = re.compile(r"(?m)^[^:]*:[^:]*:(.*?)/user\.slice/user-([0-9]+)\.slice/session-(\w+)\.scope")
SYSTEMD_SCOPE = re.compile(r"(?m)^[^:]*:[^:]*:(.*)/init\.scope$")
SUDO_CALLER = re.compile(rb"(?:^|\0)SUDO_UID=")  # in the environment of what sudo has started
COCKPIT_LEADER = "cockpit-session"  # the process that opens a PAM session for Cockpit


class SessionKind(enum.Enum):
    """What a Session is."""

    COCKPIT = enum.auto()  # a login that runs Cockpit's bridge, even if it came through SSH
    OTHER_LOGIN = enum.auto()
    ELEVATED = enum.auto()  # a command that the user started as root, as by sudo, within a login or outside any


class Session(NamedTuple):
    """Some processes of one user that belong together."""

    kind: SessionKind
    uid: int
    processes: Sequence[int]
    groups: FrozenSet[int]  # the user's groups at the time of the login
    has_root_bridge: bool = False  # whether Cockpit's administrative access is on


class LogindSession(NamedTuple):
    """A session of logind's."""

    uid: int
    id: str


class Process(NamedTuple):
    """A running process."""

    pid: int
    parent: int
    name: str
    real_uid: int
    effective_uid: int
    groups: FrozenSet[int]
    login: Optional[LogindSession]
    is_bridge: bool
    is_in_container: bool


Processes = Dict[int, Process]  # by process id


def active_sessions(host: Host) -> List[Session]:
    """Return the sessions that have a running process, except those in which this program runs."""
    processes = running_processes(host)
    found = [*_logins(processes), *_bridges_outside_logins(processes), *_elevated_commands(host, processes)]
    return [session for session in found if os.getpid() not in session.processes]


def user_name(host: Host, uid: int) -> str:
    """Return the name for a user id, even while the directory is down. It is `#id` if nothing knows the name."""
    account = host.user(f"#{uid}")
    if account is not None:
        return account.pw_name
    return names.remembered_user_name(host, uid) or _names_known_to_logind(host).get(uid, f"#{uid}")


def with_descendants(processes: Processes, process_ids: Iterable[int]) -> List[int]:
    """Return those of the processes that still run, their children, the children of those, and so on."""
    family: Set[int] = set()
    generation = {process_id for process_id in process_ids if process_id in processes}
    while generation:
        family |= generation
        generation = {process.pid for process in processes.values() if process.parent in generation} - family
    return sorted(family)


def running_processes(host: Host) -> Processes:
    """Return every process that runs now."""
    # If the host is itself a container, its control groups may lie below another. A guest's lie further down.
    own_roots = {""}
    with contextlib.suppress(OSError):
        own_roots.update(SYSTEMD_SCOPE.findall(to_text(host.disk.whole("/proc/1/cgroup"))))

    processes = {}
    for folder in host.disk.entries("/proc"):
        if not os.path.basename(folder).isdigit():
            continue
        with contextlib.suppress(OSError):  # the process has ended meanwhile
            process = _read_process(host, folder, own_roots)
            if process is not None:
                processes[process.pid] = process
    return processes


def _logins(processes: Processes) -> List[Session]:
    """Return logind's sessions."""
    members_by_login: Dict[LogindSession, List[Process]] = {}
    for process in processes.values():
        if process.login:
            members_by_login.setdefault(process.login, []).append(process)

    sessions = []
    for login, members in members_by_login.items():
        kind = SessionKind.OTHER_LOGIN
        groups: Set[int] = set()
        for process in members:
            if process.is_bridge or process.name == COCKPIT_LEADER:
                kind = SessionKind.COCKPIT
            if process.effective_uid == login.uid:
                groups |= process.groups
        process_ids = [process.pid for process in members]
        has_root_bridge = any(process.is_bridge and process.effective_uid == 0 for process in members)
        sessions.append(Session(kind, login.uid, process_ids, frozenset(groups), has_root_bridge))
    return sessions


def _bridges_outside_logins(processes: Processes) -> List[Session]:
    """Return a session for each user's bridge that logind does not know, as after a login through a handler."""
    sessions = []
    for process in processes.values():
        if process.is_bridge and process.real_uid != 0 and not process.login and not process.is_in_container:
            family = with_descendants(processes, [process.pid])
            has_root_bridge = any(processes[pid].is_bridge and processes[pid].effective_uid == 0 for pid in family)
            sessions.append(Session(SessionKind.COCKPIT, process.real_uid, family, process.groups, has_root_bridge))
    return sessions


def _elevated_commands(host: Host, processes: Processes) -> List[Session]:
    """Return a session for each process that runs as root for another user, with all that it has started."""
    sessions = []
    for process in processes.values():
        if process.effective_uid != 0 or process.is_in_container:
            continue
        parent = processes.get(process.parent, process)
        # sudo may have changed its real user id to root's. Then its parent shows who called it.
        caller = process.real_uid or parent.effective_uid or _caller_of_detached(host, process, parent)
        if caller:
            family = with_descendants(processes, [process.pid])
            sessions.append(Session(SessionKind.ELEVATED, caller, family, process.groups | parent.groups))
    return sessions


def _caller_of_detached(host: Host, process: Process, parent: Process) -> int:
    """Return the user in whose login sudo has started a process that has lost its parent, as tmux does. Else 0."""
    if process.login is None or (parent.login == process.login and parent is not process):
        return 0
    if process.name.startswith("sudo"):
        return process.login.uid
    with contextlib.suppress(OSError):
        if SUDO_CALLER.search(host.disk.whole(f"/proc/{process.pid}/environ")):
            return process.login.uid
    return 0


@cached_fact
def _names_known_to_logind(host: Host) -> Dict[int, str]:
    """Return the names under which the users with a session logged in, by user id."""
    try:
        output = host.run(["loginctl", "list-sessions", "--no-legend"])
    except PolicyError:
        return {}
    rows = re.findall(r"(?m)^\s*\w+\s+([0-9]+)\s+(\S+)", output.stdout)  # the columns are session, user id and name
    return {int(uid): name for uid, name in rows}


def _read_process(host: Host, folder: str, own_roots: Set[str]) -> Optional[Process]:
    """Read a process from its folder in /proc. Return None for a zombie, and raise OSError if it is gone.

    `own_roots` are the control groups below which this host's own logind keeps its sessions.
    """
    status_text = to_text(host.disk.whole(folder + "/status"))
    status: Dict[str, str] = dict(re.findall(r"(?m)^(\w+):\t(.*)", status_text))
    if "State" not in status or status["State"].startswith("Z"):
        return None

    login = None
    for root, uid, session_id in SESSION_SCOPE.findall(to_text(host.disk.whole(folder + "/cgroup"))):
        if root in own_roots:
            login = LogindSession(int(uid), session_id)
    real_uid, effective_uid, *_other_uids = status["Uid"].split()
    return Process(
        pid=int(status["Pid"]),
        parent=int(status["PPid"]),
        name=status.get("Name", ""),
        real_uid=int(real_uid),
        effective_uid=int(effective_uid),
        groups=frozenset(map(int, status.get("Groups", "").split())),
        login=login,
        is_in_container=len(status.get("NSpid", "").split()) > 1,  # it has a further id there
        is_bridge=BRIDGE_COMMAND.match(host.disk.head(folder + "/cmdline")) is not None,
    )
