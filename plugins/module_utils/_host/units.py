"""What it means to be delegated a systemd unit."""

import re
from typing import Any, Dict, List, Sequence, Set

from .._base import values
from .._formats import instances
from .._formats import sudoers_writer as writer
from .._formats.sudoers_writer import Command
from . import tasks
from .machine import Host
from .sudo import program

VERBS = ("start", "stop", "restart", "reload")
UNIT_FOLDERS = ("/etc/systemd/system", "/usr/lib/systemd/system")
UNIT_TYPES = (".service", ".socket", ".timer", ".path", ".mount", ".target")
LOG_LINES = "200"


def unit_name(where: str, value: object) -> str:
    cure = "is not the name of one systemd unit. Use letters, digits and ':_.@-', or NAME@* for every instance."
    types = "|".join(map(re.escape, UNIT_TYPES))
    name = values.matching(
        where, value, rf"[A-Za-z0-9]([A-Za-z0-9:_.@-]{{0,200}}|[A-Za-z0-9:_.-]{{0,200}}@\*({types})?)", cure
    )
    return name if name.endswith(UNIT_TYPES) else name + ".service"


def with_real_names(host: Host, units: Sequence[str]) -> List[str]:
    """systemd tells polkit a unit's own name, even when it was called by an alias, as ssh is by sshd."""
    links = filter(host.is_link, (f"{folder}/{unit}" for unit in units for folder in UNIT_FOLDERS))
    names = (host.real_path(path).rpartition("/")[2] for path in links)
    return list(dict.fromkeys([*units, *(name for name in names if "." in name and "@." not in name)]))


def service_commands(host: Host, unit: str) -> Dict[str, List[Command]]:
    """For each action on a unit, the ways in which people type it. A pager would be a root shell."""
    systemctl, journalctl = (host.which(name) or f"/usr/bin/{name}" for name in ("systemctl", "journalctl"))
    names = [unit, unit[: -len(".service")]] if unit.endswith(".service") else [unit]
    spellings = {
        **{verb: [[systemctl, verb, name] for name in names] for verb in VERBS},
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


def spelled(host: Host, unit: str) -> List[str]:
    """As commands of sudoers."""
    dialect = program.dialect(host)
    commands = [command for ways in service_commands(host, unit).values() for command in ways]
    if not instances.is_template(unit):
        return [one for command in commands for one in writer.spell_command(command, dialect)]
    return [f"{one.words[0]} {instances.expression(one.words[1:])}" for one in commands if dialect.has_expressions]


def entries(host: Host, application: str, unit: str) -> Dict[str, Dict[str, Any]]:
    """By action, the tasks that serve a template's instances where sudo has no regular expressions."""
    if not instances.is_template(unit) or program.dialect(host).has_expressions:
        return {}
    short = re.sub(r"@\*|\.service$", "", unit).replace(":", "-")[-100:]
    return {
        action: {
            "name": f"{application}.{action}.{short}",
            "runas": "root",
            "command": [word.replace("@*", "@{instance}") for word in ways[0].words],
            "parameters": {"instance": {"pattern": instances.ANY}},
            "unit": unit,
        }
        for action, ways in service_commands(host, unit).items()
    }


def serves(host: Host, command: Command, units: Sequence[str]) -> bool:
    """Whether an application has this command for the sake of those units."""

    def build() -> Set[Sequence[str]]:
        ways = (way for unit in units for ways in service_commands(host, unit).values() for way in ways)
        return {tuple(map(instances.sample, way.words)) for way in ways}

    if "unit" in tasks.entries(host).get(command.words[0], {}):
        return True
    return not command.open_ended and tuple(command.words) in host.cached(("commands of", tuple(units)), build)
