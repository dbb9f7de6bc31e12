"""`applications`: one NSAPI_ alias a file, named as NethServer names them."""

from typing import Dict, List, NamedTuple, Optional, Sequence

from .._access import danger
from .._base import limits, values
from .._base.errors import Refusal
from .._base.plan import File, Plan
from .._base.values import Options
from .._formats import marker
from .._formats import sudoers_writer as writer
from .._formats.sudoers_writer import Command
from .._host.machine import Host
from .._host.sudo import catalog, dropins, program

AREA = "applications"
KEYS = ("commands", "services", "api_dir", "reauthorize", "allow_root_equivalent")
UNIT_TYPES = (".service", ".socket", ".timer", ".path", ".mount", ".target")
LOG_LINES = "200"


class Application(NamedTuple):
    where: str
    name: str
    commands: Sequence[Command]
    units: Sequence[str]
    api_dir: Optional[str]
    reauthorize: bool
    allow_root_equivalent: bool


def plan(host: Host, options: Options) -> Plan:
    given = values.mapping(AREA, options[AREA])
    wanted = plan_files(host, [read(f"{AREA}.{name}", name, body) for name, body in given.items()], marker.POLICY)
    return wanted._replace(files=[*wanted.files, *dropins.leftovers(host, AREA, wanted.files, catalog.path_of)])


def plan_one(host: Host, options: Options) -> Plan:
    name = read_name("name", options["name"])
    if options["state"] == "absent":
        dropins.claim(host, "name", catalog.path_of(name))
        return Plan(files=[File(catalog.path_of(name))])
    return plan_files(host, [read(f"application {name}", name, {key: options[key] for key in KEYS})], marker.MODULE)


def read_name(where: str, value: object) -> str:
    cure = "cannot name an application. Use up to 100 letters, digits, '-' and '_'."
    name = values.matching(where, value, r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}", cure)
    alias = catalog.alias_of(name)
    if alias in (catalog.PUBLIC, catalog.ADMINS) or alias.startswith(catalog.SYSTEM_PREFIX):
        raise values.refused(
            where, name, f"would be the alias {alias}, which NethServer reserves. Choose another name."
        )
    return name


def read(where: str, name: str, body: object) -> Application:
    fields = values.mapping(where, body, KEYS)
    commands = values.items(f"{where}.commands", fields.get("commands"))
    api_dir = None if values.is_empty(fields.get("api_dir")) else values.text(f"{where}.api_dir", fields["api_dir"])
    application = Application(
        where,
        read_name(where, name),
        [writer.read_command(f"{where}.commands", command) for command in commands],
        values.unique(
            _unit(f"{where}.services", unit)
            for unit in values.texts(f"{where}.services", fields.get("services"), r",\s")
        ),
        api_dir and values.path(f"{where}.api_dir", api_dir.rstrip("/")),
        values.flag(where, fields, "reauthorize"),
        values.flag(where, fields, "allow_root_equivalent"),
    )
    if not (application.commands or application.units or application.api_dir):
        raise Refusal(f"{where}: allows nothing. Give it commands, services or api_dir.")
    return application


def plan_files(host: Host, applications: Sequence[Application], owner: str) -> Plan:
    _refuse_collisions(host, applications)
    files, skipped, warnings = [], [], []
    for application in applications:
        path = catalog.path_of(application.name)
        scripts = _scripts(host, application, application.api_dir, 0) if application.api_dir else []
        if application.api_dir and not scripts:
            skipped.append(application.name)
            warnings.append(f"{application.where} is skipped: this host has no executable in {application.api_dir}.")
            files += [File(path)] if dropins.marker_of(host, path).get("area") == AREA else []
        elif application.commands or application.units or application.reauthorize or not dropins.shipped_by(host, path):
            dropins.claim(host, application.where, path)
            files.append(dropins.dropin(path, _render(host, application, scripts, owner)))
            warnings += _unknown_units(host, application) if files[-1] != host.file(path) else []
    return Plan(files=files, warnings=warnings, report={"skipped_applications": skipped})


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
    return {action: [Command(words) for words in ways] for action, ways in spellings.items()}


def _unit(where: str, value: object) -> str:
    cure = "is not the name of one systemd unit. Use letters, digits and ':_.@-', with no wildcard."
    name = values.matching(where, value, r"[A-Za-z0-9][A-Za-z0-9:_.@-]{0,200}", cure)
    return name if name.endswith(UNIT_TYPES) else name + ".service"


def _unknown_units(host: Host, application: Application) -> List[str]:
    units = application.units if host.has_systemd() else ()
    states = {unit: host.run(["systemctl", "show", "--property=LoadState", unit]).stdout for unit in units}
    return [
        f"{application.where}.services: this host has no unit {unit} yet."
        for unit in units
        if "not-found" in states[unit]
    ]


def _refuse_collisions(host: Host, applications: Sequence[Application]) -> None:
    existing = catalog.Catalog(host)
    taken: Dict[str, str] = {}
    for application in applications:
        alias = catalog.alias_of(application.name)
        if taken.setdefault(alias, application.name) != application.name:
            raise Refusal(f"{application.where}: collides with {taken[alias]!r}, as both would be {alias}. Rename one.")
        module = existing.routes.get(catalog.alias_of(application.name, catalog.SYSTEM_PREFIX))
        if module:
            raise Refusal(
                f"{application.where}: collides with the system module {module.alias} in {module.path}. Rename it."
            )
        if application.reauthorize and catalog.is_nethserver(host):
            raise Refusal(
                f"{application.where}.reauthorize: NethServer's template never asks for a password. Remove it."
            )


def _scripts(host: Host, application: Application, folder: str, depth: int) -> List[Command]:
    """Like `find -type f -executable`, which follows no link."""
    where = f"{application.where}.api_dir"
    scripts = []
    for path in host.entries(folder):
        if host.is_link(path):
            continue
        if host.is_program(path):
            scripts.append(writer.literal(where, [path], open_ended=True))
        elif host.is_folder(path):
            scripts += _scripts(host, application, path, depth + 1)
        if len(scripts) > limits.ITEMS or depth > limits.NESTING:
            cure = f"holds over {limits.ITEMS} scripts, or nests over {limits.NESTING} deep. Name a narrower folder."
            raise values.refused(where, application.api_dir, cure)
    return scripts


def _render(host: Host, application: Application, scripts: Sequence[Command], owner: str) -> str:
    dialect = program.dialect(host)
    alias = catalog.alias_of(application.name)
    services = [
        command for unit in application.units for ways in service_commands(host, unit).values() for command in ways
    ]
    spelled: List[str] = []
    for key, commands in (("services", services), ("commands", application.commands), ("api_dir", scripts)):
        for command in commands:
            if not application.allow_root_equivalent:
                danger.refuse_root(host, f"{application.where}.{key}", command)
            spelled += writer.spell_command(f"{application.where}.{key}", command, dialect)
    text = marker.header(
        AREA, owner, name=application.name, services=application.units, reauthorize=application.reauthorize
    )
    text += writer.alias(alias, values.unique(spelled)) + writer.no_tty_needed(alias, dialect)
    if catalog.is_nethserver(host) and not application.name.startswith("nethserver-"):
        # NethServer's template takes any other route for a system module.
        text += writer.alias(catalog.alias_of(application.name, catalog.SYSTEM_PREFIX), [alias])
    return text
