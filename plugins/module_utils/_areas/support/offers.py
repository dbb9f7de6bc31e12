"""applications.json: all that the tasks page may offer, and asks sudo about.

The first release's page still reads it, so its keys keep their shapes.
"""

from typing import Any, Dict, List, Sequence

from ..._formats import instances, marker
from ..._host import tasks, units
from ..._host.cockpit import TASKS_PAGE
from ..._host.machine import Host
from ..._host.sudo import catalog, program
from ..._programs.cockpit_task import PROGRAM, Entry

Json = Dict[str, Any]


def of(host: Host) -> Json:
    known = catalog.Catalog.of(host)
    roles: Dict[str, Json] = {}
    for entry in (entry for entry in tasks.entries(host).values() if "arguments" in entry):
        role = roles.setdefault(entry["name"], {"name": entry["name"], "program": entry["command"][0], "patterns": []})
        role["patterns"].append({"pattern": entry["pattern"], "rule": entry["rule"]})
    return {
        "format": marker.FORMAT,
        "sudo": program.installed(host).path,
        "helpers": {"task": PROGRAM, "editor": TASKS_PAGE + "/editor", "runner": TASKS_PAGE + "/runner"},
        "applications": [_application(host, known, route) for route in known.routes.values()],
        "roles": list(roles.values()),
    }


def _application(host: Host, known: catalog.Catalog, route: catalog.Route) -> Json:
    entries, commands = tasks.entries(host), known.commands(route)
    own = [entries[one.words[0]] for one in commands if one.words[0] in entries]
    rest = [
        one
        for one in commands
        if catalog.is_literal(one) and one.words[0] not in entries and not units.serves(host, one, route.services)
    ]
    offered = [{"unit": unit, "actions": _actions(host, route, unit)} for unit in route.services]
    return {
        "name": route.name,
        "description": route.description,
        "reauthorize": route.reauthorize,
        "services": [one for one in offered if not instances.is_template(str(one["unit"]))],
        "templates": [one for one in offered if instances.is_template(str(one["unit"]))],
        "commands": [
            {"argv": one.words, "arguments": one.open_ended, "runas": one.runas}
            for one in rest
            if one.words[0] != "sudoedit"
        ],
        "tasks": [_task(entry) for entry in own if "unit" not in entry],
        "edit": [one.words[1] for one in rest if one.words[0] == "sudoedit" and len(one.words) == 2],
    }


def _actions(host: Host, route: catalog.Route, unit: str) -> Dict[str, Sequence[str]]:
    """In a template's last argument, the page puts an instance in place of the sample."""
    by_task = units.entries(host, route.name, unit)
    if by_task:
        return {action: [tasks.path_of(entry), "instance=" + instances.SAMPLE] for action, entry in by_task.items()}
    ways = units.service_commands(host, instances.sample(unit))
    return {action: commands[0].words for action, commands in ways.items()}


def _task(entry: Entry) -> Json:
    parameters: List[Json] = [{"name": name, **one} for name, one in entry["parameters"].items()]
    return {
        "name": entry["name"],
        "description": entry.get("description", ""),
        "argv": [entry["rule"]],
        "runas": "" if entry["runas"] == "root" else entry["runas"],
        "parameters": parameters,
    }
