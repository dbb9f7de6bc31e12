# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The errors and warnings about an application that depend on the host."""

from typing import TYPE_CHECKING, Iterator, List, Mapping, Optional, Sequence

from ..._base import values
from ..._base.errors import PolicyError
from ..._catalog import catalog, sudoedit, units
from ..._formats import instances
from ..._formats.sudoers_writer import Command
from ..._host import names, nethserver, polkit_files
from ..._host.sudo import program
from ..._host.sudo.ineffective_commands import ineffective_command_warnings
from ..._host.view import Host
from ..._model import root_equivalent
from .options import ApplicationOptions

if TYPE_CHECKING:
    from ..._model.access import Access
    from ..._model.effects import Effects
    from ..._model.root_reasons import RootReason


def refuse_nethserver_conflicts(host: Host, name: str, application: ApplicationOptions) -> None:
    """Raise PolicyError if a NethServer system module has this name, or NethServer cannot honour an option."""
    module = catalog.Catalog.for_host(host).applications.get(catalog.alias_for_name(name, catalog.SYSTEM_PREFIX))
    if module:
        raise PolicyError(
            f"{application.where}: collides with NethServer's system module {module.alias} in {module.path}. Rename it."
        )
    if application.reauthorize and nethserver.is_nethserver(host):
        where = application.layers["reauthorize"][0].where
        raise PolicyError(f"{where}: NethServer's template never asks for a password. Remove it.")
    if application.runas and nethserver.is_nethserver(host):
        problem = "is not supported here: NethServer's template runs everything as root. Use a rule under sudoers."
        raise values.invalid(values.origin(application.runas), application.runas, problem)


def refuse_root_equivalent_commands(host: Host, application: ApplicationOptions, scripts: Sequence[Command]) -> None:
    """Raise PolicyError if any command of the application amounts to root on this host, unless that is allowed."""
    if application.allow_root_equivalent:
        return
    commands = []
    for unit in application.services:
        for commands_of_action in units.service_commands(host, unit).values():
            commands += commands_of_action
    commands += application.plain_commands()
    commands += scripts
    for _task, sample_commands in application.task_samples(host):
        commands += sample_commands
    for command in commands:
        root_equivalent.refuse_root(host, command)


def refuse_new_paths_to_root(applications: Mapping[str, ApplicationOptions], effects: "Effects") -> List[str]:
    """Raise PolicyError if the change gives someone root through an application without allow_root_equivalent.

    This finds what depends on the people involved, and so cannot be seen in the commands alone: a unit or a file that
    the application's users can write, or a `runas` user who has root. The engine calls this once it knows the change's
    effects, and expects a list of warnings, which is always empty.
    """
    restricted_by_alias = {}
    for name, application in applications.items():
        if not application.allow_root_equivalent:
            restricted_by_alias[catalog.alias_for_name(name)] = application

    for subject, subject_effects in effects.by_subject.items():
        if not any(effect.change == "gains" and effect.what == "root" for effect in subject_effects):
            continue
        for path in effects.after.person_for(subject).root_paths:
            if path.alias in restricted_by_alias and not path.blocked_by:
                raise PolicyError(
                    f"{restricted_by_alias[path.alias].where}: amounts to root for {subject.label}: {path.detail}."
                    " Fix that, or set allow_root_equivalent: true."
                )

    for application in restricted_by_alias.values():
        if application.runas:
            _refuse_runas_user_with_root(application, effects.after)
    return []


def _refuse_runas_user_with_root(application: ApplicationOptions, access: "Access") -> None:
    """Raise PolicyError if a command gives full control of the `runas` user, who gets root with no password.

    This applies even while the application is delegated to nobody.
    """
    reason = _why_commands_give_full_control(access.host, application)
    if reason is None:
        return
    for path in access.person(application.runas).root_paths:
        if not path.blocked_by and not path.password:
            raise values.invalid(
                values.origin(application.runas),
                application.runas,
                f"amounts to root: {reason}, and that user has root by {path.via}."
                " Choose another user, or set allow_root_equivalent: true.",
            )


def _why_commands_give_full_control(host: Host, application: ApplicationOptions) -> "Optional[RootReason]":
    """Return why a command or task gives full control of the user that it runs as, or None if none does.

    The test is whether it would amount to root if root ran it, as a shell would. Writable files are not considered.
    """
    commands = list(application.commands)
    for _task, sample_commands in application.task_samples():
        commands += sample_commands
    for command in commands:
        reason = root_equivalent.find_reason(host, command, _writable_by_nobody)
        if reason:
            return reason
    return None


def _writable_by_nobody(_path: str) -> str:
    """Stand in for the check of who can write a path. The empty answer means that nobody can."""
    return ""


def warnings(host: Host, application: ApplicationOptions) -> Iterator[str]:
    """Yield a warning for each part of the application that will not work as written on this host."""
    task_programs = [Command(task.command[:1], where=task.where) for task in application.tasks.values()]
    yield from ineffective_command_warnings(host, [*application.commands, *task_programs])
    yield from _warn_of_limited_services(host, application.services)
    yield from sudoedit.warnings(host, application.edit, application.allow_root_equivalent)
    if application.runas:
        yield from names.unknown_name_warnings(host, values.People(users=[application.runas]))


def _warn_of_limited_services(host: Host, services: Sequence[str]) -> Iterator[str]:
    """Warn of each unit such as a@.service, which names no instance, and of a host that has no usable polkit.

    Without polkit, people cannot manage the services with plain systemctl. Each warning starts with the path of the
    option that the unit came from.
    """
    for unit in services:
        if "@." in unit:
            yield f"{values.origin(unit)}: {unit} is a template, and grants nothing. Write a@NAME, or a@* for all."
    if not services or polkit_files.is_installed(host):
        return
    methods = "sudo"
    has_templates = any(instances.means_all_instances(unit) for unit in services)  # a@*, not the a@.service above
    if has_templates and not program.dialect(host).has_regular_expressions:
        methods += ", and NAME@* through cockpit-task"
    yield (
        f"{values.origin(services[0])} work only through {methods}, not with plain systemctl."
        " Tell people so, or install polkit 0.106 or later."
    )


def warn_of_unknown_units(host: Host, services: Sequence[str]) -> Iterator[str]:
    """Ask systemd about the units, and yield a warning for each that it does not have."""
    if not services:
        return
    from ..._model import writable  # only a change to an application with services pays for this import

    properties_by_unit = writable.unit_properties(host, [instances.with_sample_instance(unit) for unit in services])
    for unit in services:
        if properties_by_unit[instances.with_sample_instance(unit)].get("LoadState") == "not-found":
            yield f"{values.origin(unit)}: this host has no unit {unit} yet."
