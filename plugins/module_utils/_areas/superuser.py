"""`superuser`: who can turn on administrative access, which is all of root, and through which bridges."""

import os
from typing import List, Sequence

from .._base import values
from .._base.errors import Refusal
from .._base.plan import File, Plan
from .._base.values import Options, People
from .._formats import marker, override, polkit
from .._formats import sudoers_writer as writer
from .._formats.override import Json
from .._host import cockpit, overrides, polkit_files
from .._host.machine import Host
from .._host.sudo import dropins, program

AREA = "superuser"
KEYS = ("groups", "users", "bridges", "nopasswd")
WHERE = AREA + ".bridges"
STOCK = ("sudo", "pkexec")
ASKPASS = "SUDO_ASKPASS=${libexecdir}/cockpit-askpass"


def plan(host: Host, options: Options) -> Plan:
    fields = values.mapping(AREA, options[AREA], KEYS)
    people = values.people(AREA, fields)
    password = not values.flag(AREA, fields, "nopasswd")
    chosen = _bridges(host, fields["bridges"]) if "bridges" in fields else None
    # With no choice made, Cockpit's page always uses its first bridge, which is sudo.
    programs = ["sudo"] if chosen is None else [_program(bridge) for bridge in chosen]
    if people and not programs:
        raise Refusal(f"{WHERE}: is empty, so the groups and users could not use what they are given. List a bridge.")
    overridden = {} if chosen is None else {"bridges": [*chosen, *_unprivileged(host)]}
    unusable = ["sudo"] if "sudo" in programs and (people or chosen) and _lacks_askpass(host) else []
    return Plan(
        files=[
            *_sudoers_files(host, people if "sudo" in programs else People(), password),
            _polkit_file(host, people if "pkexec" in programs else People(), password),
            *overrides.edited(host, "shell", AREA, overridden),
        ],
        checks=[lambda: overrides.check_packages(host, WHERE)] if overridden else [],
        warnings=_warnings(host, unusable, chosen or [], people),
        report={"unusable_bridges": unusable},
    )


def _program(bridge: Json) -> str:
    return os.path.basename(str(bridge["spawn"][0]))


def _bridges(host: Host, value: object) -> List[Json]:
    listed = values.texts(WHERE, value) if isinstance(value, str) else values.items(WHERE, value)
    bridges = [_custom(host, item) if isinstance(item, dict) else _stock(host, item) for item in listed]
    if len(bridges) > 1:  # Cockpit offers a choice only among bridges that have labels
        bridges = [{"label": _program(bridge), **bridge} for bridge in bridges]
    # The C bridge tells bridges apart by their program, and the Python one by their label.
    by_program = (cockpit.version(host) or 0) <= 300
    names = [_program(bridge) if by_program else bridge.get("label") for bridge in bridges]
    for name in names:
        if names.count(name) > 1:
            raise values.refused(WHERE, name, "would be the id of two bridges in this Cockpit. Keep one of them.")
    return bridges


def _shipped(host: Host) -> List[Json]:
    content = host.content(cockpit.SHELL_MANIFEST)
    if content is None:
        raise Refusal(f"{WHERE}: {cockpit.SHELL_MANIFEST} is missing. Install cockpit-system first.")
    return list(override.parse(cockpit.SHELL_MANIFEST, content).get("bridges", []))


def _stock(host: Host, value: object) -> Json:
    name = values.choice(WHERE, value, STOCK)
    found = next((bridge for bridge in _shipped(host) if bridge.get("privileged") and _program(bridge) == name), None)
    if found is None or not host.which(name):
        raise values.refused(WHERE, name, "is not installed, or this Cockpit ships no such bridge. Install it first.")
    return found


def _custom(host: Host, value: object) -> Json:
    fields = values.mapping(WHERE, value, ("label", "spawn", "environ"))
    spawn = fields.get("spawn")
    if isinstance(spawn, list):
        words = [values.text(f"{WHERE}.spawn", word) for word in spawn]
    else:
        words = values.words(f"{WHERE}.spawn", spawn or "")
    label = values.text(f"{WHERE}.label", fields.get("label") or "")
    if not words or not label or label in ("none", "init", "root", "any"):
        raise values.refused(WHERE, value, "needs a spawn command, and a label other than none, init, root and any.")
    if not (host.is_program(words[0]) if words[0].startswith("/") else host.which(words[0])):
        raise values.refused(f"{WHERE}.spawn", words[0], "is not a program on this host. Install it first.")
    cure = "is not a variable. Write NAME=value."
    settings = values.items(f"{WHERE}.environ", fields.get("environ"))
    environ = [values.matching(f"{WHERE}.environ", setting, r"[A-Za-z_]\w*=.*", cure) for setting in settings]
    if os.path.basename(words[0]) == "sudo" and not any(setting.startswith("SUDO_ASKPASS=") for setting in environ):
        environ.append(ASKPASS)
    return {"privileged": True, "label": label, "spawn": words, "environ": environ}


def _unprivileged(host: Host) -> List[Json]:
    """An override replaces the whole list, so the entries that are not about root are restated."""
    path = overrides.path_of("shell")
    theirs = override.without_ours(path, override.parse(path, host.content(path) or b"")).get("bridges")
    listed = theirs if isinstance(theirs, list) else _shipped(host)
    return [bridge for bridge in listed if isinstance(bridge, dict) and not bridge.get("privileged")]


def _lacks_askpass(host: Host) -> bool:
    dialect = program.dialect(host)
    return dialect.is_rs and dialect.version < (0, 2, 11)


def _sudoers_files(host: Host, people: People, password: bool) -> List[File]:
    if not people:
        return [File(dropins.SUPERUSER_FILE)] if host.file(dropins.SUPERUSER_FILE).exists else []
    bridge = cockpit.bridge(host)
    rule = writer.rule(program.spell_people(host, AREA, people), [f"{bridge} --privileged"], password, "root")
    return [
        dropins.dropin(
            dropins.SUPERUSER_FILE, marker.header(AREA) + writer.no_tty_needed(bridge, program.dialect(host)) + rule
        )
    ]


def _polkit_file(host: Host, people: People, password: bool) -> File:
    if people and not polkit_files.is_installed(host):
        raise Refusal(f"{WHERE}: {polkit_files.MISSING}")
    grant = polkit.grant(people, [polkit_files.ROOT_BRIDGE], "auth_self" if password else "yes")
    return polkit_files.rules_file(polkit_files.SUPERUSER, AREA, [grant] if people else [])


def _warnings(host: Host, unusable: Sequence[str], chosen: Sequence[Json], people: People) -> List[str]:
    warnings = [
        f"{AREA}: Cockpit cannot work with {program.dialect(host)}, which lacks -A. Use bridges: [pkexec],"
        " or sudo-rs 0.2.11 or later."
        for _name in unusable
    ]
    for bridge in chosen if people else ():
        runs_bridge = [os.path.basename(word) for word in bridge["spawn"][-2:]] == ["cockpit-bridge", "--privileged"]
        if _program(bridge) not in STOCK or not runs_bridge:
            warnings.append(
                f"{WHERE}: {bridge['label']!r} is not sudo or pkexec running 'cockpit-bridge --privileged',"
                " so it needs a rule of your own."
            )
    return warnings
