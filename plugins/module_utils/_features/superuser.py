# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`superuser`: who can turn on administrative access, which is all of root, and through which bridges.

A bridge is the program that Cockpit starts as root for such a session, by way of sudo, pkexec or another command.
"""

import functools
import os
import re
from typing import Dict, Iterator, List, Optional, Sequence, Union

from .._base import values
from .._base.errors import Errors, PolicyError
from .._base.fields import Field, Layer, ListOf, Maybe, Nested, Record, RuleMembers, Scalar, flag
from .._base.plan import File, Hook, Plan, Stage
from .._base.values import People
from .._catalog import managed_files
from .._engine.feature import Feature
from .._formats import marker, override, polkit, sudoers_writer
from .._formats.override import Json
from .._host import cockpit, names, overrides, polkit_files
from .._host.sudo import dropins, program
from .._host.sudo.tree import DROPINS
from .._host.view import Host

AREA = "superuser"
STOCK_BRIDGES = ("sudo", "pkexec")
ASKPASS_VARIABLE = "SUDO_ASKPASS=${libexecdir}/cockpit-askpass"
BRIDGE_COMMAND = ["cockpit-bridge", "--privileged"]


def _parse_spawn(where: str, value: object) -> Sequence[str]:
    """Return a command's words, from a list of words or from text that is split as a shell would."""
    if isinstance(value, list):
        return [values.text(where, word) for word in value]
    return values.words(where, value)


def _parse_label(where: str, value: object) -> str:
    """Return a bridge's label, which may be any text except none, init, root and any."""
    return values.matching(where, value, r"(?!(none|init|root|any)$).+", "is a label that Cockpit reserves. Change it.")


def _parse_stock_name(where: str, value: object) -> str:
    """Return the name of a bridge that Cockpit ships: "sudo" or "pkexec"."""
    return values.choice(where, value, STOCK_BRIDGES)


class CustomBridge(Record):
    """A bridge that the policy defines itself."""

    label = Scalar(_parse_label, "", "Its name in Cockpit's chooser.", required=True)
    spawn = Scalar[Sequence[str]](
        _parse_spawn, (), "The command that starts the bridge as root, as text or as words.", "raw", required=True
    )
    environ = ListOf(
        Scalar(values.regex_parser(r"[A-Za-z_]\w*=.*", "is not a variable. Write NAME=value."), ""),
        "Its variables, each as V(NAME=value).",
    )


class BridgeField(Field[Union[str, CustomBridge]]):
    """One item of `bridges`: the name of a bridge that Cockpit ships, or a mapping that defines a custom one."""

    kind = "dict"
    short_forms = ("string",)
    fields = CustomBridge.declared_fields()

    def read(self, layers: Sequence[Layer], errors: Errors) -> Union[str, CustomBridge]:
        """Return a CustomBridge for a mapping, and otherwise the name "sudo" or "pkexec"."""
        if isinstance(layers[0].value, dict):
            return Nested(CustomBridge).read(layers, errors)
        return Scalar(_parse_stock_name, "").read(layers, errors)


class SuperuserOptions(RuleMembers):
    """The options under `superuser`."""

    nopasswd = flag("Whether they need no password. Otherwise they give their own.")
    bridges = Maybe(
        ListOf(
            BridgeField(""),
            "Selects and orders the ways to root. Each is V(sudo), V(pkexec) or a mapping. Without it Cockpit keeps its"
            " own list, and uses sudo.",
            re.compile(",").split,
        )
    )

    def validate(self) -> Iterator[PolicyError]:
        """Yield an error if users or groups are given, but `bridges` is an empty list."""
        if self.is_valid and self.people and self.bridges == []:
            where = self.layers["bridges"][0].where
            yield PolicyError(
                f"{where}: is empty, so the groups and users could not use what they are given. List a bridge."
            )


class SuperuserFeature(Feature):
    """Writes a sudoers rule and a polkit rule as the bridges need them, and the list of bridges for Cockpit."""

    NAME = "superuser"
    FOLDERS = (DROPINS, polkit_files.RULES, cockpit.ETC)

    superuser = Nested(SuperuserOptions, "Who can turn on administrative access in Cockpit. That is all of root.")

    def plan(self, host: Host) -> Plan:
        """Plan the rules that give root, and Cockpit's list of bridges (ways to become root) if `bridges` is set."""
        options = self.superuser
        people = options.people
        where = " and ".join(layer.where for layer in options.layers.get("bridges", ()))

        bridges: List[Json] = []
        programs = ["sudo"]  # if the policy makes no choice, Cockpit always uses its first bridge, which is sudo
        shell_settings: Dict[str, List[Json]] = {}
        overridden_packages = []
        hooks = []
        if options.bridges is not None:
            bridges = _chosen_bridges(host, where, options.bridges)
            programs = [_program_name(bridge) for bridge in bridges]
            shell_settings["bridges"] = [*bridges, *_unprivileged_bridges(host, where)]
            overridden_packages.append("shell")
            hooks.append(Hook(Stage.WRITTEN, functools.partial(overrides.check_packages, where=where)))

        warnings = []
        unusable_bridges = []
        if "sudo" in programs and (people or bridges) and not program.dialect(host).has_askpass:
            unusable_bridges.append("sudo")
            warnings.append(
                f"{self.where}: Cockpit cannot work with {program.dialect(host)}, which lacks -A."
                " Use bridges: [pkexec], or sudo-rs 0.2.11 or later."
            )

        files = _rule_files(host, where, options, programs)
        files += overrides.plan_override(host, "shell", AREA, shell_settings)
        warnings += names.unknown_name_warnings(host, people)
        warnings += overrides.warnings(host, where, overridden_packages)
        if people:
            warnings += _warn_of_bridges_without_rule(where, bridges)
        return Plan(files=files, hooks=hooks, warnings=warnings, report={"unusable_bridges": unusable_bridges})


# The list of bridges


def _program_name(bridge: Json) -> str:
    """Return the name, without its folder, of the program that starts a bridge."""
    return os.path.basename(str(bridge["spawn"][0]))


def _chosen_bridges(host: Host, where: str, choices: Sequence[Union[str, CustomBridge]]) -> List[Json]:
    """Return the policy's bridges in the form of Cockpit's manifest. A string names a bridge that Cockpit ships."""
    bridges = []
    for choice in choices:
        if isinstance(choice, str):
            bridges.append(_stock_bridge(host, choice))
        else:
            bridges.append(_custom_bridge(host, choice))
    if len(bridges) > 1:  # Cockpit offers a choice only among bridges that have labels
        bridges = [{"label": _program_name(bridge), **bridge} for bridge in bridges]
    _refuse_duplicate_ids(host, where, bridges)
    return bridges


def _refuse_duplicate_ids(host: Host, where: str, bridges: Sequence[Json]) -> None:
    """Raise PolicyError if Cockpit could not tell two bridges apart.

    Cockpit's Python bridge identifies them by their label, and its older C bridge by their program.
    """
    if cockpit.has_python_bridge(host):
        ids = [bridge.get("label") for bridge in bridges]
    else:
        ids = [_program_name(bridge) for bridge in bridges]
    for bridge_id in ids:
        if ids.count(bridge_id) > 1:
            raise values.invalid(where, bridge_id, "would be the id of two bridges in this Cockpit. Keep one of them.")


def _shipped_bridges(host: Host, where: str) -> List[Json]:
    """Return the bridges in the manifest of Cockpit's shell, privileged or not."""
    content = host.content(cockpit.SHELL_MANIFEST)
    if content is None:
        raise PolicyError(f"{where}: {cockpit.SHELL_MANIFEST} is missing. Install cockpit-system first.")
    return list(override.parse(cockpit.SHELL_MANIFEST, content).get("bridges", []))


def _stock_bridge(host: Host, name: str) -> Json:
    """Return Cockpit's own entry for "sudo" or "pkexec". Raise PolicyError if it or that program is missing."""
    where = values.origin(name)
    match: Optional[Json] = None
    for bridge in _shipped_bridges(host, where):
        if bridge.get("privileged") and _program_name(bridge) == name:
            match = bridge
            break
    if match is None or not host.disk.which(name):
        raise values.invalid(where, name, "is not installed, or this Cockpit ships no such bridge. Install it first.")
    return match


def _custom_bridge(host: Host, bridge: CustomBridge) -> Json:
    """Return the manifest's entry for a custom bridge. One that runs sudo gets Cockpit's password prompt by default."""
    path = bridge.spawn[0]
    if not _is_installed(host, path):
        raise values.invalid(f"{bridge.where}.spawn", path, "is not a program on this host. Install it first.")
    environ = list(bridge.environ)
    if os.path.basename(path) == "sudo" and not any(variable.startswith("SUDO_ASKPASS=") for variable in environ):
        environ.append(ASKPASS_VARIABLE)
    return {"privileged": True, "label": bridge.label, "spawn": bridge.spawn, "environ": environ}


def _is_installed(host: Host, path_or_name: str) -> bool:
    if path_or_name.startswith("/"):
        return host.disk.is_program(path_or_name)
    return bool(host.disk.which(path_or_name))


def _unprivileged_bridges(host: Host, where: str) -> List[Json]:
    """Return the bridges that have nothing to do with root, from the admin's own override or else from the manifest.

    Our override replaces the whole list, so it has to repeat them.
    """
    path = overrides.override_path("shell")
    shell_override = override.parse(path, host.content(path) or b"")
    bridges = override.without_ours(path, shell_override).get("bridges")
    if not isinstance(bridges, list):
        bridges = _shipped_bridges(host, where)
    return [bridge for bridge in bridges if isinstance(bridge, dict) and not bridge.get("privileged")]


# The rules that let people start a bridge


def _rule_files(host: Host, where: str, options: SuperuserOptions, programs: Sequence[str]) -> List[File]:
    """Return the sudoers file and the polkit file that give root to the users and groups of `options`.

    `programs` start the bridges. The sudoers file is removed unless sudo is among them, and the polkit file unless
    pkexec is.
    """
    sudo_people = People()
    if "sudo" in programs:
        sudo_people = options.people
    pkexec_people = People()
    if "pkexec" in programs:
        pkexec_people = options.people
    return [
        *_sudoers_files(host, sudo_people, needs_password=not options.nopasswd),
        _polkit_file(host, where, pkexec_people, needs_password=not options.nopasswd),
    ]


def _sudoers_files(host: Host, people: People, *, needs_password: bool) -> List[File]:
    """Return the drop-in that lets people run the bridge as root, or its removal if there are no people."""
    path = managed_files.SUPERUSER_FILE
    if not people:
        if host.file(path).exists:
            return [File(path)]
        return []
    bridge = cockpit.bridge_path(host)
    who = program.format_people(host, AREA, people)
    text = marker.header(AREA) + sudoers_writer.format_requiretty_exemption(bridge, program.dialect(host))
    text += sudoers_writer.format_rule(who, [f"{bridge} --privileged"], password=needs_password, runas="root")
    return [dropins.dropin(path, text)]


def _polkit_file(host: Host, where: str, people: People, *, needs_password: bool) -> File:
    """Return the polkit rule that lets people start the bridge with pkexec, or its removal if there are no people."""
    rules = []
    if people:
        if not polkit_files.is_installed(host):
            raise PolicyError(f"{where}: {polkit_files.MISSING_PROBLEM}")
        result = "auth_self" if needs_password else "yes"
        rules.append(polkit.make_rule(people, [polkit_files.ROOT_BRIDGE], result))
    return polkit_files.rules_file(host, managed_files.POLKIT_SUPERUSER, AREA, rules)


def _warn_of_bridges_without_rule(where: str, bridges: Sequence[Json]) -> Iterator[str]:
    """Yield a warning for each bridge whose command neither our sudoers rule nor our polkit rule allows."""
    for bridge in bridges:
        last_words = bridge["spawn"][-len(BRIDGE_COMMAND) :]
        runs_cockpit_bridge = [os.path.basename(word) for word in last_words] == BRIDGE_COMMAND
        if _program_name(bridge) not in STOCK_BRIDGES or not runs_cockpit_bridge:
            label = bridge.get("label", _program_name(bridge))
            yield (
                f"{where}: {label!r} is not sudo or pkexec running 'cockpit-bridge --privileged', so it needs a rule"
                " of your own."
            )
