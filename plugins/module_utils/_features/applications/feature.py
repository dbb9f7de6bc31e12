# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`applications`: named sets of commands that can be delegated.

Each is one drop-in that defines one NSAPI_ alias. Files and aliases are named as NethServer names them.
"""

import functools
from typing import Dict, Iterator, List, Mapping, Optional, Sequence

from ..._base import limits, values
from ..._base.errors import PolicyError
from ..._base.fields import MapOf, Nested
from ..._base.plan import File, Hook, Plan, Stage
from ..._base.values import Options
from ..._catalog import catalog
from ..._engine.feature import Feature
from ..._formats import marker, sudoers_writer
from ..._formats.sudoers_writer import Command
from ..._host.sudo import dropins
from ..._host.sudo.tree import DROPINS
from ..._host.view import Host
from . import checks, rules, state
from .options import ApplicationOptions, parse_application_name
from .rules import AREA


class ApplicationsFeature(Feature):
    """Writes the policy's applications, and removes those that it wrote earlier and no longer lists."""

    NAME = "applications"
    FOLDERS = (DROPINS,)

    applications = MapOf(
        parse_application_name,
        Nested(ApplicationOptions),
        "What can be delegated, by name. Each becomes C(/etc/sudoers.d/50_nsapi_NAME).",
    )

    def validate(self) -> Iterator[PolicyError]:
        """Yield an error for each application whose name gives the same sudoers alias as an earlier one."""
        first_by_alias: Dict[str, ApplicationOptions] = {}
        for name, application in self.applications.items():
            alias = catalog.alias_for_name(name)
            if alias in first_by_alias:
                other = first_by_alias[alias].where
                yield PolicyError(f"{application.where}: collides with {other}, as both would be {alias}. Rename one.")
            else:
                first_by_alias[alias] = application

    def plan(self, host: Host) -> Plan:
        """Plan each application's files, and remove the drop-ins that the policy wrote but no longer lists."""
        plan = _plan_applications(host, self.applications, marker.POLICY)
        removals = dropins.plan_removals(host, AREA, plan.files, catalog.dropin_path)
        return plan._replace(files=[*plan.files, *removals])

    def requests(self) -> Sequence[object]:
        """Tell the other features' offline checks which applications the policy defines."""
        aliases = {catalog.alias_for_name(name) for name in self.applications}
        return [state.DefinedApplications(list(self.applications), aliases, self.is_valid)]


def plan_module(host: Host, options: Options) -> Plan:
    """Plan a call of the `application` module, which adds, changes or removes a single application."""
    name = parse_application_name("name", options["name"])
    path = catalog.dropin_path(name)
    existing = _find_own_application(host, name)
    if options["state"] == "absent":
        dropins.refuse_if_packaged(host, "name", path)
        removals = [File(path)]
        if existing:
            removals.append(File(existing.path))
        return Plan(files=removals)

    if existing and existing.path != path:
        name = existing.name  # a second file would define the same alias again
    application = ApplicationOptions.from_options(options, f"application {name}")
    return _plan_applications(host, {name: application}, marker.MODULE)


def _find_own_application(host: Host, name: str) -> Optional[catalog.Application]:
    """Return the application with this name's alias, if we wrote it and it is still in the file that we wrote.

    Names that differ only in case have the same alias, but different files.
    """
    application = catalog.Catalog.for_host(host).applications.get(catalog.alias_for_name(name))
    if application and application.is_ours and application.path == catalog.dropin_path(application.name):
        return application
    return None


def _plan_applications(host: Host, applications: Mapping[str, ApplicationOptions], owner: str) -> Plan:
    """Check each application against the host, and plan its files. `owner` says if the policy or a module asks.

    An application whose api_dir has no executable here is skipped with a warning, and our drop-in for it is removed.
    """
    files = []
    skipped_names = []
    warnings = []
    for name, application in applications.items():
        checks.refuse_nethserver_conflicts(host, name, application)
        path = catalog.dropin_path(name)
        scripts = []
        if application.api_dir:
            scripts = _find_scripts(host, application.api_dir, application.api_dir, depth=0)

        if application.api_dir and not scripts:
            skipped_names.append(name)
            warnings.append(f"{application.where} is skipped: this host has no executable in {application.api_dir}.")
            if dropins.read_marker(host, path).get("area") == AREA:
                files.append(File(path))
            continue
        has_only_scripts = not application.has_own_rules and not application.reauthorize
        if has_only_scripts and dropins.owning_package(host, path):
            continue  # a package ships the drop-in for these scripts, and the policy adds nothing to it

        dropins.refuse_if_packaged(host, application.where, path)
        warnings += checks.warnings(host, application)
        checks.refuse_root_equivalent_commands(host, application, scripts)
        rendered = rules.render(host, name, application, scripts, owner)
        files += [*rendered.task_entries, rendered.dropin]
        if rendered.dropin != host.file(path):  # asking systemd takes time, so an unchanged application does not
            warnings += checks.warn_of_unknown_units(host, application.services)

    return Plan(
        files=files,
        requests=[state.PlannedApplications(skipped_names, is_complete=owner == marker.POLICY)],
        warnings=warnings,
        hooks=[Hook(Stage.COMPARED, functools.partial(checks.refuse_new_paths_to_root, applications))],
        report={"skipped_applications": skipped_names},
    )


def _find_scripts(host: Host, api_dir: str, folder: str, depth: int) -> List[Command]:
    """Return a command with any arguments for each executable below `folder`, which is `depth` levels into `api_dir`.

    Like `find -type f -executable`, this follows no symbolic link. Raise PolicyError if there are too many scripts or
    levels.
    """
    where = values.origin(api_dir)
    scripts = []
    for path in host.disk.entries(folder):
        if host.disk.is_link(path):
            continue
        if host.disk.is_program(path):
            scripts.append(sudoers_writer.literal_command(where, [path], open_ended=True))
        elif host.disk.is_folder(path):
            scripts += _find_scripts(host, api_dir, path, depth + 1)
        if len(scripts) > limits.ITEMS or depth > limits.NESTING:
            problem = f"holds over {limits.ITEMS} scripts, or nests over {limits.NESTING} deep. Name a narrower folder."
            raise values.invalid(where, api_dir, problem)
    return scripts
