"""`applications`: one NSAPI_ alias a file, named as NethServer names them."""

import functools
from typing import TYPE_CHECKING, Dict, Iterator, List, Mapping, Sequence

from .._access import danger
from .._base import limits, values
from .._base.errors import Refusal
from .._base.fields import MapOf, Nested
from .._base.plan import File, Plan
from .._base.values import Options
from .._formats import instances, marker
from .._formats import sudoers_writer as writer
from .._formats.sudoers_writer import Command
from .._host import names, polkit_files
from .._host.machine import Host
from .._host.sudo import catalog, dropins, program
from .._host.sudo.tree import DROPINS
from .._host.units import service_commands
from .support import application_files, editing, requests
from .support.application_fields import Application, application_name
from .support.application_files import AREA
from .support.area import Area
from .support.commands import idle_commands

if TYPE_CHECKING:
    from .._access.effects import Effects
    from .._access.model import Access


class ApplicationsArea(Area):
    FOLDERS = (DROPINS,)

    applications = MapOf(
        application_name,
        Nested(Application),
        "What can be delegated, by name. Each becomes C(/etc/sudoers.d/50_nsapi_NAME).",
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
    name = application_name("name", options["name"])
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
        is_just_scripts = not (application.has_own_rules or application.reauthorize)
        if application.api_dir and not scripts:
            skipped.append(name)
            warnings.append(f"{application.where} is skipped: this host has no executable in {application.api_dir}.")
            files += [File(path)] if dropins.marker_of(host, path).get("area") == AREA else []
        elif not is_just_scripts or not dropins.shipped_by(host, path):
            dropins.claim(host, application.where, path)
            warnings += _warnings(host, application)
            _refuse_root(host, application, scripts)
            dropin, *entries = application_files.files(host, name, application, scripts, owner)
            files += [*entries, dropin]
            warnings += _unknown_units(host, application.services) if dropin != host.file(path) else []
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
    for application in (one for one in careful.values() if one.runas):
        _refuse_powerful_target(application, effects.after)
    return []


def _refuse_powerful_target(application: Application, access: "Access") -> None:
    """Also while nobody holds it."""
    commands = [*application.commands, *(one for _task, lines in application.samples() for one in lines)]
    reason = next(filter(None, (danger.reason(access.host, one, lambda _path: "") for one in commands)), "")
    paths = access.person(application.runas).root_paths if reason else ()
    for path in (path for path in paths if not path.blocked_by and not path.password):
        cure = f"amounts to root: {reason}, and that user has root by {path.via}."
        cure += " Choose another user, or say allow_root_equivalent: true."
        raise values.refused(values.origin(application.runas), application.runas, cure)


def _warnings(host: Host, application: Application) -> Iterator[str]:
    programs = [Command(task.command[:1], where=task.where) for task in application.tasks.values()]
    yield from idle_commands(host, [*application.commands, *programs])
    yield from _idle_services(host, application.services)
    yield from editing.warnings(host, application.edit, application.allow_root_equivalent)
    yield from names.unknown(host, values.People([application.runas] if application.runas else []))


def _idle_services(host: Host, units: Sequence[str]) -> Iterator[str]:
    for unit in units:
        if "@." in unit:
            yield f"{values.origin(unit)}: {unit} is a template, and grants nothing. Write a@NAME, or a@* for all."
    if units and not polkit_files.is_installed(host):
        has_tasks = any(map(instances.is_template, units)) and not program.dialect(host).has_expressions
        yield (
            f"{values.origin(units[0])} work only through sudo{', and NAME@* through cockpit-task' * has_tasks}, not"
            " with plain systemctl. Tell people so, or install polkit 0.106 or later."
        )


def _unknown_units(host: Host, units: Sequence[str]) -> List[str]:
    return [
        f"{values.origin(unit)}: this host has no unit {unit} yet."
        for unit in (units if host.has_systemd() else ())
        if "not-found" in host.run(["systemctl", "show", "--property=LoadState", instances.sample(unit)]).stdout
    ]


def _refuse_collision(host: Host, name: str, application: Application) -> None:
    module = catalog.Catalog.of(host).routes.get(catalog.alias_of(name, catalog.SYSTEM_PREFIX))
    if module:
        raise Refusal(
            f"{application.where}: collides with NethServer's system module {module.alias} in {module.path}. Rename it."
        )
    if application.reauthorize and catalog.is_nethserver(host):
        where = application.layers["reauthorize"][0].where
        raise Refusal(f"{where}: NethServer's template never asks for a password. Remove it.")
    if application.runas and catalog.is_nethserver(host):
        cure = "cannot be had here: NethServer's template runs everything as root. Use a rule under sudoers."
        raise values.refused(values.origin(application.runas), application.runas, cure)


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


def _refuse_root(host: Host, application: Application, scripts: Sequence[Command]) -> None:
    of_units = (way for unit in application.services for ways in service_commands(host, unit).values() for way in ways)
    of_tasks = (one for _task, lines in application.samples(host) for one in lines)
    for command in (
        [] if application.allow_root_equivalent else [*of_units, *application.literal(), *scripts, *of_tasks]
    ):
        danger.refuse_root(host, command)
