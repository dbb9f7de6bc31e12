"""What it means to be delegated a systemd unit."""

from typing import Dict, List

from ..._base import values
from ..._formats.sudoers_writer import Command
from ..._host.machine import Host
from ..._host.sudo import catalog

UNIT_TYPES = (".service", ".socket", ".timer", ".path", ".mount", ".target")
LOG_LINES = "200"


def unit_name(where: str, value: object) -> str:
    cure = "is not the name of one systemd unit. Use letters, digits and ':_.@-', with no wildcard."
    name = values.matching(where, value, r"[A-Za-z0-9][A-Za-z0-9:_.@-]{0,200}", cure)
    return name if name.endswith(UNIT_TYPES) else name + ".service"


def service_commands(host: Host, unit: str) -> Dict[str, List[Command]]:
    """For each action on a unit, the ways in which people type it. A pager would be a root shell."""
    systemctl, journalctl = (host.which(name) or f"/usr/bin/{name}" for name in ("systemctl", "journalctl"))
    names = [unit, unit[: -len(".service")]] if unit.endswith(".service") else [unit]
    spellings = {
        **{verb: [[systemctl, verb, name] for name in names] for verb in catalog.VERBS},
        "status": [
            [systemctl, *words]
            for name in names
            for words in (
                ["--no-pager", "status", name],
                ["status", "--no-pager", name],
                ["status", name, "--no-pager"],
            )
        ],
        "log": [
            [journalctl, *words]
            for name in names
            for words in (
                ["--no-pager", "-n", LOG_LINES, "-u", name],
                ["--no-pager", "-u", name],
                ["-u", name, "--no-pager"],
            )
        ],
    }
    return {action: [Command(words, where=values.origin(unit)) for words in ways] for action, ways in spellings.items()}
