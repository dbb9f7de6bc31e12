"""The entries of cockpit-task: one file for each task, and for each pattern of a command role."""

import contextlib
import hashlib
import importlib.util
import json
import os
from typing import Any, Dict, Iterator, Sequence

from .._base.errors import Refusal
from .._base.plan import File, text_file
from .._formats import instances, marker
from .._formats.sudoers_writer import Command
from .._programs import cockpit_task
from .._programs.cockpit_task import FOLDER, NAME, PLACE, PROGRAM, Entry
from .machine import Host
from .sudo import program

AREA = "task_program"


def path_of(entry: Entry) -> str:
    """It changes with what the entry allows. So sudo's rule does too, and never covers more than it was written for."""
    parameters = {name: [one.get("pattern"), one.get("choices")] for name, one in entry.get("parameters", {}).items()}
    allowed = [parameters, *map(entry.get, ("command", "runas", "arguments", "direct"))]
    return f"{FOLDER}/{entry['name']}.{hashlib.sha256(json.dumps(allowed, sort_keys=True).encode()).hexdigest()[:12]}"


def file_of(host: Host, source: str, entry: Entry) -> File:
    """It is kept for as long as the drop-in `source` holds its rule."""
    sudo = program.installed(host)
    common: Entry = {"format": cockpit_task.FORMAT, "source": source, "sudo": sudo.path}
    common["needs_own_group"] = not sudo.dialect.is_rs and sudo.dialect.version < (1, 9, 13)
    body = json.dumps({**common, "rule": path_of(entry), **entry}, indent=1)
    return text_file(path_of(entry), f"#!{PROGRAM} --entry\n# {marker.NOTICE}\n{body}\n", 0o755)


def program_file(host: Host, path: str, module: str, area: str) -> File:
    """One of _programs. With -I and -S, Python takes nothing from the caller's environment, folder or home."""
    spec: Any = importlib.util.find_spec(module)
    return text_file(path, f"#!{host.python()} -IS\n{marker.header(area)}{spec.loader.get_source(module)}", 0o755)


def entries(host: Host) -> Dict[str, Entry]:
    """By path. One that is damaged runs nothing, and is left out."""
    return host.derived(_read_all)


def is_ours(host: Host) -> bool:
    return host.is_file(PROGRAM) and marker.read(PROGRAM, host.head(PROGRAM).decode("ascii", "replace")) != {}


def obstacle(host: Host) -> str:
    """Why the program cannot be installed; empty if it can."""
    return host.cached("obstacle to tasks", lambda: _obstacle(host))


def _obstacle(host: Host) -> str:
    if host.status(PROGRAM, follow=False) and not is_ours(host):
        return f"{PROGRAM} is someone else's. Move it out of the way."
    for path in (os.path.dirname(PROGRAM), FOLDER, host.python()):
        if host.writable_by_others(path):
            return f"{host.writable_by_others(path)}, and would get root. Let only root write it."
    try:
        host.check_replaceable([] if is_ours(host) else [PROGRAM])
    except Refusal as refusal:
        return str(refusal)
    return ""


def require(host: Host, where: str) -> None:
    if obstacle(host):
        raise Refusal(f"{where}: needs {NAME}, but {obstacle(host)}")


def shown(host: Host, command: str) -> str:
    """A command of sudoers, with what an entry or an expression for instances stands for."""
    entry = entries(host).get(command) if command.startswith(FOLDER) else None
    if entry is None:
        return instances.plain(command)
    if "arguments" in entry:
        return f"{entry['command'][0]} {entry['expression']}"
    places = {
        name: f"{{{name}: {' or '.join(one.get('choices', ())) or one['pattern'].replace(instances.ANY, 'any')}}}"
        for name, one in entry["parameters"].items()
    }
    return f"{NAME} {entry['name']} ({' '.join(cockpit_task.filled(entry['command'], places))})"


def described(host: Host, command: Command) -> str:
    text = shown(host, command.words[0]) if command.words[0] in entries(host) else str(command)
    return f"'{text}'" + (command.runas and f" as {command.runas}")


def can_run(entry: Entry, words: Sequence[str]) -> bool:
    """Whether some call of it runs just these arguments. The program is not compared."""
    if "arguments" in entry:
        return not cockpit_task.command_of(entry, words[1:])[1]
    if len(words) != len(entry["command"]):
        return False
    parts = PLACE.split("\0".join(entry["command"][1:]))
    return any(True for _values in _fillings(entry["parameters"], parts, "\0".join(words[1:]), {}))


def _fillings(parameters: Entry, parts: Sequence[str], text: str, values: Dict[str, str]) -> Iterator[Dict[str, str]]:
    """In `parts`, text and names take turns."""
    if len(parts) == 1:
        yield from [values] if text == parts[0] else []
    elif text.startswith(parts[0]):
        name, rest = parts[1], text[len(parts[0]) :]
        for value in (rest[:end] for end in range(1, len(rest.partition("\0")[0]) + 1)):
            is_next = rest.startswith(parts[2], len(value)) and values.get(name, value) == value
            if is_next and not cockpit_task.problem_of(parameters[name], value):
                yield from _fillings(parameters, parts[2:], rest[len(value) :], {**values, name: value})


def _read_all(host: Host) -> Dict[str, Entry]:
    found = {}
    for path in host.files_in(FOLDER):
        with contextlib.suppress(ValueError, KeyError, TypeError):
            entry = cockpit_task.parsed(host.content(path) or b"")
            if entry["format"] != cockpit_task.FORMAT:
                raise Refusal(f"{path} is in format {entry['format']!r}, which is too new. Upgrade the collection.")
            kind = ("arguments", "expression", "pattern") if "arguments" in entry else ("parameters",)
            if all(key in entry for key in ("name", "source", "rule", "runas", "command", *kind)):
                found[path] = entry
    return found
