"""`superuser`: who can turn on administrative access, which is all of root, and through which bridges."""

import os
import re
from typing import Iterator, List, Sequence, Union

from .._base import values
from .._base.errors import Errors, Refusal
from .._base.fields import Field, Layer, ListOf, Maybe, Members, Nested, Record, Scalar, flag
from .._base.plan import File, Plan
from .._base.values import People
from .._formats import marker, override, polkit
from .._formats import sudoers_writer as writer
from .._formats.override import Json
from .._host import cockpit, names, overrides, polkit_files
from .._host.machine import Host
from .._host.sudo import dropins, program
from .._host.sudo.tree import DROPINS
from .support.area import Area

AREA = "superuser"
STOCK = ("sudo", "pkexec")
ASKPASS = "SUDO_ASKPASS=${libexecdir}/cockpit-askpass"


def _spawn(where: str, value: object) -> Sequence[str]:
    return [values.text(where, word) for word in value] if isinstance(value, list) else values.words(where, value)


def _label(where: str, value: object) -> str:
    return values.matching(where, value, r"(?!(none|init|root|any)$).+", "is a label that Cockpit reserves. Change it.")


class CustomBridge(Record):
    label = Scalar(_label, "", "Its name in Cockpit's chooser.", required=True)
    spawn = Scalar[Sequence[str]](
        _spawn, (), "The command that starts the bridge as root, as text or as words.", "raw", required=True
    )
    environ = ListOf(
        Scalar(values.pattern(r"[A-Za-z_]\w*=.*", "is not a variable. Write NAME=value."), ""),
        "Its variables, each as V(NAME=value).",
    )


class Bridge(Field[Union[str, CustomBridge]]):
    """A stock one by its name, or one of the user's own."""

    kind = "dict"
    short_forms = ("string",)
    fields = CustomBridge.declared()

    def read(self, layers: Sequence[Layer], errors: Errors) -> Union[str, CustomBridge]:
        if isinstance(layers[0].value, dict):
            return Nested(CustomBridge).read(layers, errors)
        return Scalar(lambda where, value: values.choice(where, value, STOCK), "").read(layers, errors)


class Superuser(Members):
    nopasswd = flag("Whether they need no password. Otherwise they give their own.")
    bridges = Maybe(
        ListOf(
            Bridge(""),
            "Selects and orders the ways to root. Each is V(sudo), V(pkexec) or a mapping. Without it Cockpit keeps its"
            " own list, and uses sudo.",
            re.compile(",").split,
        )
    )

    def faults(self) -> Iterator[Refusal]:
        if self.is_whole and self.people and self.bridges == []:
            where = self.layers["bridges"][0].where
            yield Refusal(
                f"{where}: is empty, so the groups and users could not use what they are given. List a bridge."
            )


class SuperuserArea(Area):
    FOLDERS = (DROPINS, polkit_files.RULES, cockpit.ETC)

    superuser = Nested(Superuser, "Who can turn on administrative access in Cockpit. That is all of root.")

    def plan(self, host: Host) -> Plan:
        wanted = self.superuser
        people, password = wanted.people, not wanted.nopasswd
        where = " and ".join(layer.where for layer in wanted.layers.get("bridges", ()))
        chosen = None if wanted.bridges is None else _bridges(host, where, wanted.bridges)
        # With no choice made, Cockpit's page always uses its first bridge, which is sudo.
        programs = ["sudo"] if chosen is None else [_program(bridge) for bridge in chosen]
        overridden = {} if chosen is None else {"bridges": [*chosen, *_unprivileged(host, where)]}
        unusable = ["sudo"] if "sudo" in programs and (people or chosen) and program.dialect(host).lacks_askpass else []
        lack = "lacks -A. Use bridges: [pkexec], or sudo-rs 0.2.11 or later."
        return Plan(
            files=[
                *_sudoers_files(host, people if "sudo" in programs else People(), password),
                _polkit_file(host, where, people if "pkexec" in programs else People(), password),
                *overrides.edited(host, "shell", AREA, overridden),
            ],
            checks=[lambda: overrides.check_packages(host, where)] if overridden else [],
            warnings=[
                *(
                    f"{self.where}: Cockpit cannot work with {program.dialect(host)}, which {lack}"
                    for _name in unusable
                ),
                *names.unknown(host, people),
                *overrides.warnings(host, where, ["shell"] if overridden else []),
                *_needing_rules(where, chosen if chosen and people else []),
            ],
            report={"unusable_bridges": unusable},
        )


def _program(bridge: Json) -> str:
    return os.path.basename(str(bridge["spawn"][0]))


def _bridges(host: Host, where: str, listed: Sequence[Union[str, CustomBridge]]) -> List[Json]:
    bridges = [_stock(host, item) if isinstance(item, str) else _custom(host, item) for item in listed]
    if len(bridges) > 1:  # Cockpit offers a choice only among bridges that have labels
        bridges = [{"label": _program(bridge), **bridge} for bridge in bridges]
    # The C bridge tells bridges apart by their program, and the Python one by their label.
    by_program = not cockpit.has_python_bridge(host)
    ids = [_program(bridge) if by_program else bridge.get("label") for bridge in bridges]
    for name in ids:
        if ids.count(name) > 1:
            raise values.refused(where, name, "would be the id of two bridges in this Cockpit. Keep one of them.")
    return bridges


def _shipped(host: Host, where: str) -> List[Json]:
    content = host.content(cockpit.SHELL_MANIFEST)
    if content is None:
        raise Refusal(f"{where}: {cockpit.SHELL_MANIFEST} is missing. Install cockpit-system first.")
    return list(override.parse(cockpit.SHELL_MANIFEST, content).get("bridges", []))


def _stock(host: Host, name: str) -> Json:
    where = values.origin(name)
    shipped = (bridge for bridge in _shipped(host, where) if bridge.get("privileged"))
    found = next((bridge for bridge in shipped if _program(bridge) == name), None)
    if found is None or not host.which(name):
        raise values.refused(where, name, "is not installed, or this Cockpit ships no such bridge. Install it first.")
    return found


def _custom(host: Host, bridge: CustomBridge) -> Json:
    path, environ = bridge.spawn[0], list(bridge.environ)
    if not (host.is_program(path) if path.startswith("/") else host.which(path)):
        raise values.refused(f"{bridge.where}.spawn", path, "is not a program on this host. Install it first.")
    if os.path.basename(path) == "sudo" and not any(setting.startswith("SUDO_ASKPASS=") for setting in environ):
        environ.append(ASKPASS)
    return {"privileged": True, "label": bridge.label, "spawn": bridge.spawn, "environ": environ}


def _unprivileged(host: Host, where: str) -> List[Json]:
    """An override replaces the whole list, so the entries that are not about root are restated."""
    path = overrides.path_of("shell")
    theirs = override.without_ours(path, override.parse(path, host.content(path) or b"")).get("bridges")
    listed = theirs if isinstance(theirs, list) else _shipped(host, where)
    return [bridge for bridge in listed if isinstance(bridge, dict) and not bridge.get("privileged")]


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


def _polkit_file(host: Host, where: str, people: People, password: bool) -> File:
    if people and not polkit_files.is_installed(host):
        raise Refusal(f"{where}: {polkit_files.MISSING}")
    grant = polkit.grant(people, [polkit_files.ROOT_BRIDGE], "auth_self" if password else "yes")
    return polkit_files.rules_file(host, polkit_files.SUPERUSER, AREA, [grant] if people else [])


def _needing_rules(where: str, chosen: Sequence[Json]) -> Iterator[str]:
    for bridge in chosen:
        runs_bridge = [os.path.basename(word) for word in bridge["spawn"][-2:]] == ["cockpit-bridge", "--privileged"]
        if _program(bridge) not in STOCK or not runs_bridge:
            yield (
                f"{where}: {bridge.get('label', _program(bridge))!r} is not sudo or pkexec running"
                " 'cockpit-bridge --privileged', so it needs a rule of your own."
            )
