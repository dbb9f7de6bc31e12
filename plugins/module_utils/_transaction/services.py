# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Make running services act on changed files."""

from typing import List, Mapping, Optional, Sequence

from .._base.errors import PolicyError
from .._base.paths import RUN
from .._base.plan import Action, File
from .._host.disk import read_file
from .._host.view import Host
from . import files

NOT_RUNNING = 0  # in place of a process id
# A deferred restart is noted in the file RUN/outdated-SERVICE. It holds the id of the process with the old settings.
OUTDATED_PREFIX = "outdated-"


def run_action(host: Host, action: Action) -> None:
    """Run an action's command. Raise PolicyError if it fails, unless the action may fail."""
    output = host.run(action.argv)
    if not output.ok and not action.may_fail:
        raise PolicyError(f"'{' '.join(action.argv)}' failed: {output.message}. Its log may say why.")


def main_process_id(host: Host, service: str) -> int:
    """Return the id of a service's main process, or 0 if the service is not running."""
    if not host.has_systemd():
        return NOT_RUNNING
    output = host.run(["systemctl", "show", "--property=MainPID", service])
    process_id = output.stdout.partition("=")[2].strip()
    return int(process_id or NOT_RUNNING)


def restart_or_defer(host: Host, changed: Sequence[str], allowed: bool, check_mode: bool) -> str:
    """Restart the services whose files have changed, and those whose restart an earlier run deferred.

    If restarting is not allowed, leave a note for a later run instead. Return "done", "deferred" or "not_needed".
    """
    outcome = "not_needed"
    for service in dict.fromkeys([*changed, *_services_with_notes(host)]):
        process_id = main_process_id(host, service)
        if process_id == NOT_RUNNING:
            continue  # it reads the files when it starts
        note = File(_note_path(service), str(process_id).encode(), 0o600)
        if service not in changed and read_file(note.path).content != note.content:
            continue  # someone has restarted it since the note was left

        if allowed:
            outcome = "done"
            if not check_mode:
                run_action(host, _restart_action(service))
                files.discard(note.path)
        else:
            outcome = "deferred"
            if not check_mode:
                files.put(note)
    return outcome


def restarts_after_undo(host: Host, process_ids_before: Mapping[str, Optional[int]]) -> List[Action]:
    """Return a restart for each service that has started since the change. An older process never read the change.

    `process_ids_before` has each service's process id before the change, or None if it may not be restarted.
    """
    actions = []
    for service, old_process_id in process_ids_before.items():
        if old_process_id is None:
            continue
        if main_process_id(host, service) not in (NOT_RUNNING, old_process_id):
            actions.append(_restart_action(service))
    return actions


def _note_path(service: str) -> str:
    return f"{RUN}/{OUTDATED_PREFIX}{service}"


def _services_with_notes(host: Host) -> List[str]:
    """Return the services whose restart an earlier run deferred."""
    prefix = f"{RUN}/{OUTDATED_PREFIX}"
    return [path[len(prefix) :] for path in host.disk.entries(RUN) if path.startswith(prefix)]


def _restart_action(service: str) -> Action:
    return Action(["systemctl", "try-restart", service])
