"""`applications`: one NSAPI_ alias a file, named as NethServer names them."""

import functools
from typing import TYPE_CHECKING, Dict, Iterator, List, Mapping, Sequence

from .._access import danger
from .._base import limits, values
from .._base.errors import Refusal
from .._base.fields import ListOf, MapOf, Nested, Record, Scalar, flag, words
from .._base.plan import File, Plan
from .._base.values import Options
from .._formats import marker
from .._formats import sudoers_writer as writer
from .._formats.sudoers_writer import Command
from .._host import polkit_files
from .._host.machine import Host
from .._host.sudo import catalog, dropins, program
from .._host.sudo.tree import DROPINS
from .support import requests
from .support.area import Area
from .support.commands import idle_commands
from .support.services import service_commands, unit_name

if TYPE_CHECKING:
    from .._access.effects import Effects

AREA = "applications"


def _name(where: str, value: object) -> str:
    cure = "cannot name an application. Use up to 100 letters, digits, '-' and '_'."
    name = values.matching(where, value, r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}", cure)
    alias = catalog.alias_of(name)
    if alias in (catalog.PUBLIC, catalog.ADMINS) or alias.startswith(catalog.SYSTEM_PREFIX):
        raise values.refused(
            where, name, f"would be the alias {alias}, which NethServer reserves. Choose another name."
        )
    return name


def _folder(where: str, value: object) -> str:
    return values.path(where, values.text(where, value).rstrip("/"))


class Application(Record):
    commands = ListOf(
        Scalar(writer.read_command, Command(())),
        "Each is split like a shell's words, starts with an absolute path, and may run exactly so. A last lone C(*)"
        " allows any further arguments. Any other wildcard is refused.",
    )
    services = words(
        unit_name,
        "systemd units to start, stop, restart and reload, through sudo or with plain C(systemctl) through polkit."
        " Their status and log are allowed too, with C(--no-pager).",
        r",\s",
    )
    api_dir = Scalar(
        _folder,
        "",
        "Every executable below this folder, with any arguments. A host that has none skips the application.",
    )
    reauthorize = flag("Whether people give their password to use it.")
    allow_root_equivalent = flag(
        "Accept a command that amounts to root, such as a shell, an editor or a script that others can write."
    )

    def faults(self) -> Iterator[Refusal]:
        if self.is_whole and not (self.commands or self.services or self.api_dir):
            yield Refusal(f"{self.where}: allows nothing. Give it commands, services or api_dir.")
        if not self.allow_root_equivalent and not self.api_dir:  # with that, a host may skip it
            starts = [
                Command(["/usr/bin/systemctl", "start", unit], where=values.origin(unit)) for unit in self.services
            ]
            yield from danger.refusals_by_name([*starts, *self.commands])


class ApplicationsArea(Area):
    FOLDERS = (DROPINS,)

    applications = MapOf(
        _name, Nested(Application), "What can be delegated, by name. Each becomes C(/etc/sudoers.d/50_nsapi_NAME)."
    )

    def faults(self) -> Iterator[Refusal]:
        taken: Dict[str, str] = {}
        for name, application in self.applications.items():
            alias = catalog.alias_of(name)
            if taken.setdefault(alias, name) != name:
                other = self.applications[taken[alias]].where
                yield Refusal(f"{application.where}: collides with {other}, as both would be {alias}. Rename one.")

    def plan(self, host: Host) -> Plan:
        wanted = _plan(host, self.applications, marker.POLICY)
        return wanted._replace(files=[*wanted.files, *dropins.leftovers(host, AREA, wanted.files, catalog.path_of)])


def plan_one(host: Host, options: Options) -> Plan:
    name = _name("name", options["name"])
    # Names that differ in case are one application, though not one file.
    route = catalog.Catalog.of(host).routes.get(catalog.alias_of(name))
    namesakes = [File(route.path)] if route and route.is_ours and route.path == catalog.path_of(route.name) else []
    if options["state"] == "absent":
        dropins.claim(host, "name", catalog.path_of(name))
        return Plan(files=[File(catalog.path_of(name)), *namesakes])
    name = route.name if route and namesakes and route.path != catalog.path_of(name) else name
    return _plan(host, {name: Application.from_options(options, f"application {name}")}, marker.MODULE)


def _plan(host: Host, applications: Mapping[str, Application], owner: str) -> Plan:
    files, skipped, warnings = [], [], []
    for name, application in applications.items():
        _refuse_collision(host, name, application)
        path = catalog.path_of(name)
        scripts = _scripts(host, application.api_dir, application.api_dir, 0) if application.api_dir else []
        is_just_scripts = not (application.commands or application.services or application.reauthorize)
        if application.api_dir and not scripts:
            skipped.append(name)
            warnings.append(f"{application.where} is skipped: this host has no executable in {application.api_dir}.")
            files += [File(path)] if dropins.marker_of(host, path).get("area") == AREA else []
        elif not is_just_scripts or not dropins.shipped_by(host, path):
            dropins.claim(host, application.where, path)
            files.append(dropins.dropin(path, _render(host, name, application, scripts, owner)))
            warnings += _unknown_units(host, application.services) if files[-1] != host.file(path) else []
            warnings += [*idle_commands(host, application.commands), *_idle_services(host, application.services)]
    return Plan(
        files=files,
        requests=[requests.Applications(skipped, is_complete=owner == marker.POLICY)],
        warnings=warnings,
        reviews=[functools.partial(_refuse_new_root, applications)],
        report={"skipped_applications": skipped},
    )


def _refuse_new_root(applications: Mapping[str, Application], effects: "Effects") -> List[str]:
    """What only the people who get it can show: a unit or a file that they can write, a user who has root."""
    careful = {catalog.alias_of(name): one for name, one in applications.items() if not one.allow_root_equivalent}
    for subject, found in effects.of.items():
        paths = effects.after.of(subject).root_paths if any(effect[:2] == ("gains", "root") for effect in found) else ()
        for path in (path for path in paths if path.alias in careful and not path.blocked_by):
            raise Refusal(
                f"{careful[path.alias].where}: amounts to root for {subject.label}: {path.detail}."
                " Mend that, or say allow_root_equivalent: true."
            )
    return []


def _idle_services(host: Host, units: Sequence[str]) -> Iterator[str]:
    for unit in units:
        if "@." in unit:
            yield f"{values.origin(unit)}: {unit} is a template, and grants nothing. Name its instances, as in a@b."
    if units and not polkit_files.is_installed(host):
        yield f"{values.origin(units[0])} work only through sudo, not with plain systemctl: {polkit_files.MISSING}"


def _unknown_units(host: Host, units: Sequence[str]) -> List[str]:
    return [
        f"{values.origin(unit)}: this host has no unit {unit} yet."
        for unit in (units if host.has_systemd() else ())
        if "not-found" in host.run(["systemctl", "show", "--property=LoadState", unit]).stdout
    ]


def _refuse_collision(host: Host, name: str, application: Application) -> None:
    module = catalog.Catalog.of(host).routes.get(catalog.alias_of(name, catalog.SYSTEM_PREFIX))
    if module:
        raise Refusal(
            f"{application.where}: collides with the system module {module.alias} in {module.path}. Rename it."
        )
    if application.reauthorize and catalog.is_nethserver(host):
        where = application.layers["reauthorize"][0].where
        raise Refusal(f"{where}: NethServer's template never asks for a password. Remove it.")


def _scripts(host: Host, top: str, folder: str, depth: int) -> List[Command]:
    """Like `find -type f -executable`, which follows no link."""
    scripts = []
    for path in host.entries(folder):
        if host.is_link(path):
            continue
        if host.is_program(path):
            scripts.append(writer.literal(values.origin(top), [path], open_ended=True))
        elif host.is_folder(path):
            scripts += _scripts(host, top, path, depth + 1)
        if len(scripts) > limits.ITEMS or depth > limits.NESTING:
            cure = f"holds over {limits.ITEMS} scripts, or nests over {limits.NESTING} deep. Name a narrower folder."
            raise values.refused(values.origin(top), top, cure)
    return scripts


def _render(host: Host, name: str, application: Application, scripts: Sequence[Command], owner: str) -> str:
    dialect = program.dialect(host)
    alias = catalog.alias_of(name)
    services = [
        command for unit in application.services for ways in service_commands(host, unit).values() for command in ways
    ]
    spelled: List[str] = []
    for command in [*services, *application.commands, *scripts]:
        if not application.allow_root_equivalent:
            danger.refuse_root(host, command)
        spelled += writer.spell_command(command, dialect)
    text = marker.header(AREA, owner, name=name, services=application.services, reauthorize=application.reauthorize)
    text += writer.alias(alias, values.unique(spelled)) + writer.no_tty_needed(alias, dialect)
    if catalog.is_nethserver(host) and not name.startswith("nethserver-"):
        # NethServer's template takes any other route for a system module.
        text += writer.alias(catalog.alias_of(name, catalog.SYSTEM_PREFIX), [alias])
    return text
