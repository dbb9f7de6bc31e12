"""Make running services act on changed files."""

from typing import Sequence

from .._base.errors import Refusal
from .._base.plan import Action, File
from .._host.machine import Host, read_file
from . import files

UNIT = "cockpit.service"
# Holds the id of a Cockpit process that has not read the present cockpit.conf.
OUTDATED = files.RUN + "/outdated-cockpit"


def poke(host: Host, pokes: Sequence[Action]) -> None:
    for one in pokes:
        answer = host.run(one.argv)
        if not answer.ok and not one.may_fail:
            raise Refusal(f"'{' '.join(one.argv)}' failed: {answer.message}. Its log may say why.")


def cockpit_process(host: Host) -> int:
    """0 when Cockpit is idle: its next start reads the files anyway."""
    answer = host.run(["systemctl", "show", "--property=MainPID", UNIT]).stdout if host.has_systemd() else ""
    return int(answer.partition("=")[2].strip() or 0)


def restart_cockpit(host: Host) -> None:
    poke(host, [Action(["systemctl", "try-restart", UNIT])])


def settle_restart(host: Host, newly_needed: bool, allowed: bool, pretend: bool) -> str:
    """Restart for this change or for one that was deferred, or defer it."""
    noted = read_file(OUTDATED).content
    process = cockpit_process(host) if newly_needed or noted else 0
    if not process or not (newly_needed or noted == b"%d" % process):
        return "not_needed"
    if not pretend and allowed:
        restart_cockpit(host)
        files.discard(OUTDATED)
    elif not pretend:
        files.put(File(OUTDATED, b"%d" % process, 0o600))
    return "done" if allowed else "deferred"
