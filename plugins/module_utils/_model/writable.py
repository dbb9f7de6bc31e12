# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find the commands and systemd units through which root would run, or trust, a file that a person can change.

root_equivalent.py judges a command's program. This adds its interpreter, the paths in its arguments, and the units that
it starts.
"""

import functools
import os
import re
from typing import Dict, List, Optional, Sequence

from .._formats import instances, systemd
from .._formats.sudoers_writer import Command
from .._host.accounts import Identity
from .._host.commands import PATH
from .._host.view import Host, cached_fact
from . import file_permissions, root_equivalent, root_lists, samples
from .root_equivalent import WriteCheck
from .root_reasons import Kind, RootReason

Properties = Dict[str, str]  # of one unit, as `systemctl show` names them

CURRENT_FOLDER = RootReason(Kind.CURRENT_FOLDER, "it works in the current folder, which they choose")
# An argument that is an absolute path, by itself or after an option: /a, --file=/a, of=/a or -f/a.
PATH_ARGUMENT = re.compile(r"(?:[-\w]+=|-\w)?(?P<path>/.*)")

# The verbs of systemctl that make a unit run one of its commands, now or at the next boot.
STARTING_VERBS = ("start", "stop", "restart", "reload", "try-restart", "reload-or-restart", "isolate", "enable")
BASIC_PROPERTIES = (
    "Id",
    "LoadState",
    "User",
    "DynamicUser",
    "FragmentPath",
    "DropInPaths",
    "EnvironmentFiles",
    "WorkingDirectory",
)
DEPENDENCY_PROPERTIES = ("Triggers", "Wants", "Requires", "BindsTo")  # the units that start along with a unit
COMMAND_PROPERTIES = (
    "ExecCondition",
    "ExecStartPre",
    "ExecStart",
    "ExecStartPost",
    "ExecReload",
    "ExecStop",
    "ExecStopPost",
)
UNITS_PER_CALL = 200  # with more, one call of systemctl could outlast its time limit
# One command as systemctl shows it: `{ path=PROGRAM ; argv[]=NAME ARGUMENTS ; FLAGS AND TIMES }`.
SHOWN_COMMAND = re.compile(r"path=(.*?) ; argv\[\]=\S+(.*?) ; ([^}]*)")
SCRIPT_NAME = re.compile(r"[\w./-]+\.(js|lua|php|pl|py|rb|sh)")


def check_for_anyone(host: Host) -> WriteCheck:
    """Return a function that says how anyone but root can change what is at a path, or "" if nobody can."""
    return functools.partial(_how_anyone_can_change, host)


def check_for_person(host: Host, identity: Identity) -> WriteCheck:
    """Return a function that says how this person can change what is at a path, or "" if they cannot."""
    return functools.partial(_how_person_can_change, host, identity)


@cached_fact
def _how_anyone_can_change(host: Host, path: str) -> str:
    """Say how anyone but root can change what is at a path, or "" if nobody can. The answer is kept for the run."""
    return host.disk.writable_by_others(path)


def _how_person_can_change(host: Host, identity: Identity, path: str) -> str:
    """Say where the person can write so as to change what is at a path. The text is empty if they cannot."""
    path = os.path.normpath(path)
    if not _how_anyone_can_change(host, path):
        return ""  # the usual case, and one answer serves for all people
    place = file_permissions.place_they_can_write(host, identity, path)
    if not place:
        return ""
    return f"they can write to {place}"


# Commands


def find_reason_including_files(host: Host, command: Command, write_check: WriteCheck) -> Optional[RootReason]:
    """Return why running a command as root gives all of root to a person, or None if no reason is known.

    This adds to root_equivalent.find_reason the files that the command runs or reads, such as its interpreter.
    `write_check` takes a path and says how the person can change it. Its answer is empty if they cannot.
    """
    reason = root_equivalent.find_reason(host, command, write_check)
    if reason:
        return reason
    programs = _programs_and_interpreters(host, root_equivalent.files_run_by(command))
    reason = root_equivalent.first_writable(programs, write_check)
    if reason:
        return reason
    for candidate in [command, *root_equivalent.wrapped_commands(command)]:
        reason = _reason_in_arguments(host, candidate, write_check)
        if reason:
            return reason
    return None


def _programs_and_interpreters(host: Host, paths: Sequence[str]) -> List[str]:
    """Return those of the paths that are programs, each followed by its #! interpreter if it has one."""
    programs: List[str] = []
    for path in paths:
        if host.disk.is_program(path):
            programs.extend(root_equivalent.files_named(host, [path]))
    return programs


def _reason_in_arguments(host: Host, command: Command, write_check: WriteCheck) -> Optional[RootReason]:
    """Return a reason if a well-known system program is given a path or a unit that the person can change."""
    program, *arguments = command.words
    if program.rpartition("/")[0] not in PATH:
        return None
    name = root_equivalent.plain_name(program)
    if name in root_lists.COPIERS:
        return _reason_for_copying(name, arguments, write_check)
    if name in root_lists.LINK_FOLLOWERS:
        # Whoever can write to the folder can put a link to any file in the target's place.
        folders = [os.path.dirname(path) for path in _absolute_paths_in(arguments)]
        return root_equivalent.first_writable(folders, write_check)
    if name in root_lists.CODE_LOADERS:
        return _reason_for_loading_code(name, arguments, write_check)
    operands = _operands_in(arguments)
    if name == "systemctl" and operands:
        return _reason_for_systemctl(host, arguments, write_check)
    if name == "service" and operands:
        return find_reason_for_unit(host, operands[0], write_check)
    return None


def _reason_for_copying(name: str, arguments: Sequence[str], write_check: WriteCheck) -> Optional[RootReason]:
    """Return a reason if cp, tar or the like, run as root with these arguments, gives root to the person, or None.

    The person must control one of the paths. Besides, either a possible destination (any absolute path after the first)
    is a file that root trusts, or there are several paths and the person controls them all.
    """
    paths = _absolute_paths_in(arguments)
    reason = root_equivalent.first_writable(paths, write_check)
    sources = _operands_in(arguments)[:-1]
    if name in ("cp", "mv") and any(not source.startswith("/") for source in sources):
        reason = CURRENT_FOLDER
    if reason is None:
        return None
    possible_destinations = paths[1:]
    for path in possible_destinations:
        if re.fullmatch(root_lists.TRUSTED_PATH, path):
            return RootReason(reason.kind, f"{reason}, and root trusts {path}")
    if possible_destinations and all(write_check(path) for path in paths):
        return RootReason(reason.kind, f"{reason}, and a link there leads root's copy anywhere")
    return None


def _reason_for_loading_code(name: str, arguments: Sequence[str], write_check: WriteCheck) -> Optional[RootReason]:
    """Return a reason if make, pip or the like takes code from a path of the person's, or from the current folder."""
    reason = root_equivalent.first_writable(_absolute_paths_in(arguments), write_check)
    if reason:
        return reason
    has_relative_path = any(word == "." or word.startswith("./") for word in arguments)
    if has_relative_path or re.fullmatch(root_lists.LOADS_FROM_CURRENT_FOLDER, " ".join([name, *arguments])):
        return CURRENT_FOLDER
    return None


def _reason_for_systemctl(host: Host, arguments: Sequence[str], write_check: WriteCheck) -> Optional[RootReason]:
    """Return a reason if systemctl is given a path that the person can change, or runs a unit that gives them root.

    The arguments must include a verb.
    """
    reason = root_equivalent.first_writable(_absolute_paths_in(arguments), write_check)
    if reason:
        return reason
    verb, *unit_names = _operands_in(arguments)
    if verb in STARTING_VERBS:
        for unit in unit_names:
            reason = find_reason_for_unit(host, unit, write_check)
            if reason:
                return reason
    return None


def _absolute_paths_in(arguments: Sequence[str]) -> List[str]:
    """Return the absolute paths among the arguments, with those that are the value of an option."""
    paths = []
    for argument in arguments:
        match = PATH_ARGUMENT.fullmatch(argument)
        if match:
            paths.append(match["path"])
    return paths


def _operands_in(arguments: Sequence[str]) -> List[str]:
    """Return the arguments that do not start with a dash. An option's separate value is among them."""
    return [word for word in arguments if not word.startswith("-")]


# Units


def find_reason_for_unit(
    host: Host, unit: str, write_check: WriteCheck, *, is_dependency: bool = False
) -> Optional[RootReason]:
    """Return why starting a unit gives root to a person, or None if no reason is known.

    The unit may open a root shell, or depend on a file that the person can change. The services that start along with
    it are judged too, one level deep: `is_dependency` marks them. The sample instance of a template also stands for the
    template's real instances.
    """
    properties = unit_properties(host, [unit])[unit]
    if re.fullmatch(root_lists.ROOT_SHELL_UNIT, properties.get("Id", unit)):
        return RootReason(Kind.CONSOLE_SHELL, f"{unit} opens a root shell on the console")
    reason = root_equivalent.first_writable(_files_trusted_by_unit(host, properties), write_check)
    if reason:
        return reason.with_prefix(f"{unit} runs as root, and")

    dependencies = []
    if not is_dependency:
        dependencies = _services_started_with(properties)
    related_units = [*dependencies, *_instances_that_may_differ(host, unit, properties)]
    unit_properties(host, related_units)  # one call of systemctl for all of them
    for related in related_units:
        reason = find_reason_for_unit(host, related, write_check, is_dependency=related in dependencies)
        if reason:
            return reason
    return None


def _files_trusted_by_unit(host: Host, properties: Properties) -> List[str]:
    """Return the files that decide what a unit does as root: its unit files, and what it loads and runs as root."""
    paths = [*properties.get("FragmentPath", "").split(), *properties.get("DropInPaths", "").split()]
    runs_as_root = properties.get("User", "") in ("", "root", "0") and properties.get("DynamicUser") != "yes"
    if runs_as_root:
        paths.extend(re.findall(r"/\S+", properties.get("EnvironmentFiles", "")))

    # A leading "-" or "!" only says that the folder may be missing.
    working_folder = properties.get("WorkingDirectory", "").lstrip("-!")
    commands = " ".join(value for name, value in properties.items() if name.startswith("Exec"))
    for program, arguments, flags in SHOWN_COMMAND.findall(commands):
        # These flags stand for the prefixes + and !, which run one command as root whatever the unit's user is.
        if runs_as_root or "privileged" in flags or "no-setuid" in flags:
            paths.extend(_files_run_by(host, program, arguments, working_folder))
    return [path for path in paths if path != os.devnull]  # a masked unit is a link to /dev/null


def _files_run_by(host: Host, program: str, arguments: str, working_folder: str) -> List[str]:
    """Return the programs, scripts and interpreters that one command of a unit runs.

    An argument that is named like a script, such as app.py, is taken to be relative to the unit's working folder.
    """
    words = [program]
    for word in arguments.split():
        if SCRIPT_NAME.fullmatch(word):
            words.append(os.path.join(working_folder, word))
        else:
            words.append(word)
    code = root_equivalent.files_run_by(Command(words))
    paths = [*code, *_programs_and_interpreters(host, code)]
    if " -c " in arguments:  # a line for a shell, which may run any program that it names
        for word in arguments.split():
            if word.startswith("/") and host.disk.is_program(word):
                paths.append(word)
    return paths


def _services_started_with(properties: Properties) -> List[str]:
    """Return the services that a unit triggers, wants, requires or binds to. Other types of unit are left out."""
    names = []
    for dependency in DEPENDENCY_PROPERTIES:
        names.extend(properties.get(dependency, "").split())
    return [name for name in names if name.endswith(".service")]


def _instances_that_may_differ(host: Host, unit: str, properties: Properties) -> List[str]:
    """For the sample instance of a template, return the real instances that need a judgement of their own.

    They are "root", those with their own unit file or drop-in, and those for which a path with %i leads to something
    that exists. For any other unit the list is empty.
    """
    if "@" + instances.SAMPLE_INSTANCE not in unit:
        return []
    unit_file = f"{systemd.UNITS}/{properties.get('Id', unit)}"
    paths_with_instance = re.findall(rf"/[^\s;]*{instances.SAMPLE_INSTANCE}[^\s;]*", " ".join(properties.values()))
    names = ["root"]
    for path in [unit_file, unit_file + ".d", *paths_with_instance]:
        names.extend(samples.values_on_disk(host, path, instances.SAMPLE_INSTANCE))

    real_instances = []
    for name in dict.fromkeys(names):
        if re.fullmatch(instances.INSTANCE_NAME, name) and instances.SAMPLE_INSTANCE not in name:
            real_instances.append(unit.replace(instances.SAMPLE_INSTANCE, name))
    return real_instances


def unit_properties(host: Host, names: Sequence[str]) -> Dict[str, Properties]:
    """Return the properties of all units asked about in this run, after asking systemd about any new ones in `names`.

    A unit about which systemd cannot be asked has no properties. Asking about many at once saves calls.
    """
    properties_by_unit = _units_of_run(host)
    to_ask = []
    for name in names:
        if name not in properties_by_unit:
            properties_by_unit[name] = {}
            if _can_be_shown(name):
                to_ask.append(name)
    if to_ask and host.has_systemd():
        for start in range(0, len(to_ask), UNITS_PER_CALL):
            properties_by_unit.update(_show_units(host, to_ask[start : start + UNITS_PER_CALL]))
    return properties_by_unit


@cached_fact
def _units_of_run(_host: Host) -> Dict[str, Properties]:
    """Return the table of the units that systemd has been asked about. All views fill the same one."""
    return {}


def _can_be_shown(name: str) -> bool:
    """Return True for the name of one unit. A wildcard, a path, or a template without an instance is not."""
    is_template = name.endswith("@") or "@." in name
    return bool(re.fullmatch(r"\w[\w:.@-]*", name)) and not is_template


def _show_units(host: Host, names: Sequence[str]) -> Dict[str, Properties]:
    """Run `systemctl show` once, and return each unit's properties. The values of a repeated property are joined."""
    with_flags = [name + "Ex" for name in COMMAND_PROPERTIES]  # ExecStartEx is ExecStart with the command's flags
    wanted = ",".join([*BASIC_PROPERTIES, *DEPENDENCY_PROPERTIES, *COMMAND_PROPERTIES, *with_flags])
    output = host.run(["systemctl", "show", "--property=" + wanted, "--", *names]).stdout
    properties_by_unit = {}
    for name, paragraph in zip(names, output.split("\n\n")):
        properties: Properties = {}
        for line in paragraph.splitlines():
            key, _equals, value = line.partition("=")
            properties[key] = f"{properties.get(key, '')} {value}".strip()
        properties_by_unit[name] = properties
    return properties_by_unit
