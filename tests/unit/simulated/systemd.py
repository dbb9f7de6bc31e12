"""systemd and logind: units, timers that fire as the clock moves, and login sessions."""

import calendar
import fnmatch
import itertools
import re
import shlex
import time
from typing import NamedTuple

UNITS = "/etc/systemd/system"
UNIT_FOLDERS = (UNITS, "/usr/lib/systemd/system")
AT_BOOT = ("cockpit.socket", "ssh.service")


class Systemd:
    def __init__(self, machine):
        self.machine = machine
        self.active = {}  # the id of each running unit's process
        self.failed = set()
        self.broken = set()  # units that fail to start
        self.timers = {}  # the times at which each running timer will fire
        self.listening = []  # of cockpit.socket, as when it was started
        self.log = []  # the unit, the exit status and the output of each service that a timer or a boot ran
        self.retrying = {}  # the command of each service that `advance` runs again until it succeeds
        self._last_pid = 100

    def unit_text(self, unit):
        """Return the unit's file followed by its drop-ins, or None if there is no such unit."""
        names = (unit, re.sub(r"@.*\.", "@.", unit))
        paths = [f"{folder}/{name}" for name in names for folder in UNIT_FOLDERS]
        path = next(filter(self.machine.exists, paths), None)
        if path is None:
            return None
        dropins = [one for one in self.machine.listing(f"{UNITS}/{unit}.d") if one.endswith(".conf")]
        return "\n".join(self.machine.read(one) for one in [path, *dropins])

    def setting(self, unit, key):
        """Return the values of a key. An empty value drops those before it."""
        values = []
        for value in re.findall(rf"(?m)^{key}=(.*)$", self.unit_text(unit) or ""):
            values = [*values, value] if value else []
        return values

    def cockpit_ports(self):
        if "cockpit.socket" not in self.active:
            return []
        return [int(stream.rpartition(":")[2]) for stream in self.listening]

    def start(self, unit):
        if unit in self.active:
            return True
        if self.unit_text(unit) is None:
            return False
        if unit in self.broken:
            self.failed.add(unit)
            return False
        self._last_pid += 1
        self.active[unit] = self._last_pid
        if unit.endswith(".timer"):
            self.timers[unit] = self._firing_times(unit)
        if unit == "cockpit.socket":
            streams = self.setting(unit, "ListenStream")
            self.listening = [f"[::]:{one}" if one.isdigit() else one for one in streams]
        return True

    def stop(self, unit):
        self.active.pop(unit, None)
        self.timers.pop(unit, None)
        if unit == "cockpit.socket":
            self.stop("cockpit.service")

    def advance(self, seconds):
        """Move the clock, and run the service of each timer when its time comes."""
        clock = self.machine.clock
        end = clock.now + seconds
        self._retry_services()
        while due := [(when, unit) for unit, times in self.timers.items() for when in times if when <= end]:
            when, unit = min(due)
            self.timers[unit].remove(when)
            clock.now = max(clock.now, when)
            self.run_service(unit.replace(".timer", ".service"))
        clock.now = max(clock.now, end)

    def _retry_services(self):
        for unit, command in list(self.retrying.items()):
            status, stdout, stderr = self.machine.execute(command)
            self.log.append((unit, status, stdout + stderr))
            if status == 0:
                del self.retrying[unit]

    def boot(self):
        self.active.clear()
        self.timers.clear()
        self.retrying.clear()
        for unit in AT_BOOT:
            self.start(unit)
        for path in self.machine.listing(f"{UNITS}/multi-user.target.wants"):
            self.run_service(path.rpartition("/")[2])
        for target in ("sockets", "timers"):
            for path in self.machine.listing(f"{UNITS}/{target}.target.wants"):
                self.start(path.rpartition("/")[2])

    def run_service(self, unit):
        for command in self.setting(unit, "ExecStart"):
            argv = [word.replace("%%", "%").replace("$$", "$") for word in shlex.split(command)]
            status, stdout, stderr = self.machine.execute(argv)
            self.log.append((unit, status, stdout + stderr))
            if status and self.setting(unit, "Restart") == ["on-failure"]:
                self.retrying[unit] = argv

    def systemd_run(self, _machine, call):
        """Note a transient service. `advance` runs it until it succeeds."""
        [unit] = [word.removeprefix("--unit=") for word in call.argv if word.startswith("--unit=")]
        command = list(itertools.dropwhile(lambda word: word.startswith("-"), call.argv[1:]))
        self.retrying.setdefault(unit, command)
        return 0, "", ""

    def systemctl(self, _machine, call):
        verb, *names = [word for word in call.argv[1:] if not word.startswith("-")]
        units = [name if "." in name else name + ".service" for name in names]
        if verb == "show":
            keys = [key for word in call.argv if word.startswith("--property=") for key in word[11:].split(",")]
            return 0, "\n".join(self._show(unit, keys) for unit in units), ""
        if verb in ("is-active", "is-failed"):
            states = [self._state(unit) for unit in units]
            return (0 if verb[3:] in states else 3), "".join(state + "\n" for state in states), ""
        if verb == "reset-failed":
            self.failed -= {unit for pattern in names for unit in fnmatch.filter(self.failed, pattern)}
            return 0, "", ""
        assert verb in ("daemon-reload", "start", "stop", "restart", "try-restart"), f"not simulated: {call.argv}"
        for unit in units:
            if verb == "try-restart" and unit not in self.active:
                continue
            if verb != "start":
                self.stop(unit)
            if verb != "stop" and not self.start(unit):
                return 1, "", f"Job for {unit} failed.\n"
        return 0, "", ""

    def _state(self, unit):
        if unit in self.active:
            return "active"
        return "failed" if unit in self.failed else "inactive"

    def _show(self, unit, keys):
        known = {
            "Id": [unit],
            "MainPID": [self.active.get(unit, 0)],
            "LoadState": ["not-found" if self.unit_text(unit) is None else "loaded"],
            "Listen": [f"{stream} (Stream)" for stream in self.listening],
            "FragmentPath": [f"{one}/{unit}" for one in UNIT_FOLDERS if self.machine.exists(f"{one}/{unit}")][:1],
            "EnvironmentFiles": [f"{path} (ignore_errors=no)" for path in self.setting(unit, "EnvironmentFile")],
        }
        rows = []
        for key in keys:
            values = known[key] if key in known else self.setting(unit, key)
            if key.startswith("Exec"):
                values = [f"{{ path={one.split()[0]} ; argv[]={one} ; ignore_errors=no }}" for one in values]
            rows += [f"{key}={value}\n" for value in values]
        return "".join(rows)

    def _firing_times(self, unit):
        now = self.machine.clock.now
        times = [now + int(seconds) for seconds in self.setting(unit, "OnActiveSec")]
        for moment in self.setting(unit, "OnCalendar"):
            when = calendar.timegm(time.strptime(moment.removesuffix(" UTC"), "%Y-%m-%d %H:%M:%S"))
            if when > now or self.setting(unit, "Persistent") == ["true"]:
                times.append(when)
        return times


class Session(NamedTuple):
    id: str
    user: str
    uid: int
    service: str
    pid: int


class Logind:
    def __init__(self, machine):
        self.machine = machine
        self._sessions = []

    def open_session(self, user, service="cockpit"):
        """Start a session through "cockpit" or "sshd". With no service, it is a bridge that logind does not know."""
        account = self.machine.accounts.user(user)
        name = f"c{len(self._sessions) + 1}" if service else ""
        program = "bash" if service == "sshd" else "cockpit-bridge"
        groups = self.machine.accounts.group_ids(account.pw_name, account.pw_gid)
        pid = self.machine.processes.start([program], account.pw_uid, session=name, groups=groups)
        self._sessions.append(Session(name, account.pw_name, account.pw_uid, service, pid))
        return self._sessions[-1]

    def run_sudo(self, session):
        """Start `sudo -i` in a session, and return the id of root's shell, which ignores SIGTERM."""
        start = self.machine.processes.start
        sudo = start(["sudo", "-i"], parent=session.pid, session=session.id, owner=session.uid)
        shell = start(["bash"], parent=sudo, session=session.id, owner=session.uid)
        self.machine.processes.stubborn.add(shell)
        return shell

    def is_alive(self, session):
        return self.machine.processes.is_running(session.pid)

    def live_sessions(self):
        return [session for session in self._sessions if self.is_alive(session)]

    def loginctl(self, _machine, call):
        verb = call.argv[1]
        live = [session for session in self._sessions if session.id and self.is_alive(session)]
        named = [session for session in live if session.id in call.argv]
        if verb == "list-sessions":
            return 0, "".join(f"{one.id} {one.uid} {one.user} - -\n" for one in live), ""
        if verb == "show-session":
            return 0, "\n".join(f"Id={one.id}\nService={one.service}\n" for one in named), ""
        assert verb in ("terminate-session", "kill-session"), f"not simulated: {call.argv}"
        for session in named:
            self.machine.processes.end(session.pid, forcibly="--signal=KILL" in call.argv)
        return 0, "", ""
