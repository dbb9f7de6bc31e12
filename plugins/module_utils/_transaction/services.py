"""Make running services act on changed files."""

from typing import Mapping, Optional, Sequence

from .._base.errors import Refusal
from .._base.paths import RUN
from .._base.plan import Action, File
from .._host.machine import Host, read_file
from . import files

# With a service's name, a file that holds the id of a process which has not read the present settings.
OUTDATED = "outdated-"


def perform(host: Host, action: Action) -> None:
    answer = host.run(action.argv)
    if not answer.ok and not action.may_fail:
        raise Refusal(f"'{' '.join(action.argv)}' failed: {answer.message}. Its log may say why.")


def process_of(host: Host, service: str) -> int:
    """0 when it is not running: its next start reads the files anyway."""
    answer = host.run(["systemctl", "show", "--property=MainPID", service]).stdout if host.has_systemd() else ""
    return int(answer.partition("=")[2].strip() or 0)


def restart(host: Host, changed: Sequence[str], allowed: bool, pretend: bool) -> str:
    """Restart for this change or for one that was deferred, or defer it."""
    prefix = f"{RUN}/{OUTDATED}"
    deferred = [path[len(prefix) :] for path in host.entries(RUN) if path.startswith(prefix)]
    outcome = "not_needed"
    for service in dict.fromkeys([*changed, *deferred]):
        process = b"%d" % process_of(host, service)
        if process == b"0" or not (service in changed or read_file(prefix + service).content == process):
            continue
        outcome = "done" if allowed else "deferred"
        if allowed and not pretend:
            perform(host, _restarting(service))
            files.discard(prefix + service)
        elif not pretend:
            files.put(File(prefix + service, process, 0o600))
    return outcome


def restarts_after_undo(host: Host, before: Mapping[str, Optional[int]]) -> Sequence[Action]:
    """A process that is older than the change never read it."""
    started = (name for name, old in before.items() if old is not None and process_of(host, name) not in (0, old))
    return [_restarting(name) for name in started]


def _restarting(service: str) -> Action:
    return Action(["systemctl", "try-restart", service])
