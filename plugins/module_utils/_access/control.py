"""What a person controls, and the commands and units through which root would run or trust it."""

import itertools
import os
import re
import stat
import struct
from typing import Dict, Iterator, List, Sequence

from .._base import limits
from .._formats import instances, systemd
from .._formats.sudoers_writer import Command
from .._host.accounts import Identity
from .._host.commands import PATH
from .._host.machine import ACL, Host
from . import danger, samples
from .danger import Control

COPIERS = ("cp", "dd", "install", "ln", "mv", "rsync", "scp", "tar", "unzip")
# They follow a link that stands in place of their target.
CHANGERS = ("chgrp", "chmod", "chown", "setfacl", "tee", "truncate")
# They run what the files or folders that they are given say.
LOADERS = (
    "ansible-playbook apt apt-get crontab dnf docker docker-compose dpkg git insmod make npm pip podman rpm yum zypper"
)
FROM_CURRENT_FOLDER = (
    r"make(?!.* (-C|--directory|-f))( .*)?|git(?!.* (-C|--git-dir))( .*)?|npm (ci|install|run|start).*"
)
STARTING = ("start", "stop", "restart", "reload", "try-restart", "reload-or-restart", "isolate", "enable")
EXECS = ("ExecCondition", "ExecStartPre", "ExecStart", "ExecStartPost", "ExecReload", "ExecStop", "ExecStopPost")
STARTED_WITH = ("Triggers", "Wants", "Requires", "BindsTo")
PROPERTIES = ("Id", "User", "DynamicUser", "FragmentPath", "DropInPaths", "EnvironmentFiles", "WorkingDirectory")
SCRIPT = re.compile(r"[\w./-]+\.(js|lua|php|pl|py|rb|sh)")
UNITS_AT_ONCE = 200  # or one call would outlast its time limit
CURRENT_FOLDER = "it works in the current folder, which they choose"


def of_anyone(host: Host) -> Control:
    return lambda path: host.cached(("weakness", path), lambda: host.writable_by_others(path))


def of(host: Host, identity: Identity) -> Control:
    def controls(path: str) -> str:
        path = os.path.normpath(path)
        place = of_anyone(host)(path) and (_replaceable(host, identity, path, 0) or _writable(host, identity, path))
        return place and f"they can write to {place}"

    return controls


def reason(host: Host, command: Command, controls: Control) -> str:
    """Why running this as root gives root to someone with that control; empty if no reason is known."""
    found = danger.reason(host, command, controls)
    others = itertools.chain(
        map(controls, _interpreters(host, danger.code_of(command))),
        *(_of_arguments(host, one, controls) for one in [command, *danger.wrapped(command)]),
    )
    return found or next(filter(None, others), "")


def _interpreters(host: Host, programs: Sequence[str]) -> List[str]:
    return [path for one in programs if host.is_program(one) for path in danger.files_named(host, [one])]


def reason_of_unit(host: Host, unit: str, controls: Control, is_triggered: bool = False) -> str:
    properties = units(host, [unit])[unit]
    if danger.ROOT_SHELL_UNITS.fullmatch(properties.get("Id", unit)):
        return f"{unit} opens a root shell on the console"
    paths = [*properties.get("FragmentPath", "").split(), *properties.get("DropInPaths", "").split()]
    is_root = properties.get("User", "") in ("", "root", "0") and properties.get("DynamicUser") != "yes"
    paths += re.findall(r"/\S+", properties.get("EnvironmentFiles", "")) if is_root else []
    commands = " ".join(value for name, value in properties.items() if name.startswith("Exec"))
    for program, arguments, rest in re.findall(r"path=(.*?) ; argv\[\]=\S+(.*?) ; ([^}]*)", commands):
        if is_root or re.search("privileged|no-setuid", rest):
            folder = properties.get("WorkingDirectory", "").lstrip("-!")
            words = [os.path.join(folder, word) if SCRIPT.fullmatch(word) else word for word in arguments.split()]
            code = danger.code_of(Command([program, *words]))
            paths += [*code, *_interpreters(host, code)]
            paths += filter(host.is_program, re.findall(r"(?<!\S)/\S+", arguments) if " -c " in arguments else ())
    found = next(filter(None, (controls(path) for path in paths if path != os.devnull)), "")
    triggered = [] if is_triggered else " ".join(properties.get(name, "") for name in STARTED_WITH).split()
    triggered = [name for name in triggered if name.endswith(".service")]
    units(host, triggered)
    named = _instances(host, unit, properties)
    units(host, named)
    others = (reason_of_unit(host, other, controls, other in triggered) for other in [*triggered, *named])
    return f"{unit} runs as root, and {found}" if found else next(filter(None, others), "")


def _instances(host: Host, unit: str, properties: Dict[str, str]) -> List[str]:
    """For a template's sample, the instances that may differ from it: by a file of their own, or by what %i names."""
    if "@" + instances.SAMPLE not in unit:
        return []
    own = f"{systemd.UNITS}/{properties.get('Id', unit)}"
    paths = [own, own + ".d", *re.findall(rf"/[^\s;]*{instances.SAMPLE}[^\s;]*", " ".join(properties.values()))]
    names = ["root", *(name for path in paths for name in samples.on_disk(host, path, instances.SAMPLE))]
    fitting = (name for name in dict.fromkeys(names) if re.fullmatch(instances.ANY, name))
    return [unit.replace(instances.SAMPLE, name) for name in fitting if instances.SAMPLE not in name]


def units(host: Host, names: Sequence[str]) -> Dict[str, Dict[str, str]]:
    """What systemd knows of these, and of those that were asked about before."""
    known: Dict[str, Dict[str, str]] = host.cached("units", dict)
    new = [name for name in dict.fromkeys(names) if name not in known]
    known.update((name, {}) for name in new)
    asked = [name for name in new if re.fullmatch(r"\w[\w:.@-]*(?<!@)", name) and "@." not in name]
    wanted = ",".join([*PROPERTIES, *STARTED_WITH, *EXECS, *(name + "Ex" for name in EXECS)])
    for start in range(0, len(asked), UNITS_AT_ONCE) if asked and host.has_systemd() else ():
        batch = asked[start : start + UNITS_AT_ONCE]
        blocks = host.run(["systemctl", "show", "--property=" + wanted, "--", *batch]).stdout.split("\n\n")
        for name, block in zip(batch, blocks):
            for key, _equals, value in (row.partition("=") for row in block.splitlines()):
                known[name][key] = f"{known[name].get(key, '')} {value}".strip()
    return known


def _of_arguments(host: Host, command: Command, controls: Control) -> Iterator[str]:
    program, *arguments = command.words
    name = danger.name_of(program) if program.rpartition("/")[0] in PATH else ""
    paths = [found.group(1) for found in map(re.compile(r"(?:[-\w]+=|-\w)?(/.*)").fullmatch, arguments) if found]
    operands = [word for word in arguments if not word.startswith("-")]
    if name in COPIERS:
        yield from _of_copying(paths, operands, name, controls)
    elif name in CHANGERS:
        yield from (controls(os.path.dirname(path)) for path in paths)
    elif name in LOADERS.split():
        yield from map(controls, paths)
        is_relative = any(word == "." or word.startswith("./") for word in operands)
        yield CURRENT_FOLDER if is_relative or re.fullmatch(FROM_CURRENT_FOLDER, " ".join([name, *arguments])) else ""
    elif name == "systemctl" and operands:
        yield from map(controls, paths)
        yield from (reason_of_unit(host, unit, controls) for unit in operands[1:] if operands[0] in STARTING)
    elif name == "service" and operands:
        yield reason_of_unit(host, operands[0], controls)


def _of_copying(paths: List[str], operands: Sequence[str], name: str, controls: Control) -> Iterator[str]:
    theirs = {path: controls(path) for path in paths}
    source = next(filter(None, theirs.values()), "")
    if name in ("cp", "mv") and any(not word.startswith("/") for word in operands[:-1]):
        source = CURRENT_FOLDER
    for path in paths[1:] if source else ():
        if re.fullmatch(danger.TRUSTED, path):
            yield f"{source}, and root trusts {path}"
    if len(paths) > 1 and all(theirs.values()):
        yield f"{source}, and a link there leads root's copy anywhere"


def _replaceable(host: Host, identity: Identity, path: str, hops: int) -> str:
    """The folder through which they can put something else at this path."""
    above, status = os.path.dirname(path), host.status(path, follow=False)
    if above == path or hops > limits.NESTING:
        return ""
    folder = host.status(above)
    is_pinned = (
        folder and status and folder.st_mode & stat.S_ISVTX and identity.uid not in (status.st_uid, folder.st_uid)
    )
    found = _replaceable(host, identity, above, hops) or ("" if is_pinned else _writable(host, identity, above))
    if not found and host.is_link(path):
        target = os.path.normpath(os.path.join(host.real_path(above), host.file(path).link or ""))
        return _replaceable(host, identity, target, hops + 1)
    return found


def _writable(host: Host, identity: Identity, path: str) -> str:
    status = host.status(path)
    if status is None:
        return ""
    entries = list(struct.iter_unpack("<HHI", host.attribute(path, ACL)[4:]))
    # With an ACL, the mode's group bits are a mask over its entries.
    theirs = [
        rights
        for tag, rights, one in entries
        if (tag, one) == (2, identity.uid) or (tag == 8 and one in identity.groups)
    ]
    if status.st_gid in identity.groups:
        theirs += [rights for tag, rights, _one in entries if tag == 4] or [stat.S_IWOTH]
    by_group = status.st_mode & stat.S_IWGRP and any(rights & stat.S_IWOTH for rights in theirs)
    return path if status.st_uid == identity.uid or by_group or status.st_mode & stat.S_IWOTH else ""
