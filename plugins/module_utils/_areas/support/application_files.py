"""One application as its drop-in, and the entries of its tasks."""

from typing import Dict, List, Sequence

from ..._base import values
from ..._base.plan import File
from ..._formats import marker
from ..._formats import sudoers_writer as writer
from ..._formats.sudoers_writer import Command
from ..._host import names, units
from ..._host.machine import Host
from ..._host.sudo import catalog, dropins, program
from ..._programs.cockpit_task import Entry
from .application_fields import Application

AREA = "applications"


def files(host: Host, name: str, application: Application, scripts: Sequence[Command], owner: str) -> List[File]:
    """What runs as another user has an alias of its own, so that no rule for NSAPI_NAME can run it as root."""
    dialect, path = program.dialect(host), catalog.path_of(name)
    alias, runas = catalog.alias_of(name), application.runas and names.resolve(host, application.runas, False).name
    entries = [
        {"name": f"{name}.{task}", "runas": runas or "root", **one.defined()} for task, one in application.tasks.items()
    ]
    entries += [entry for unit in application.services for entry in units.entries(host, name, unit).values()]
    members: Dict[str, List[str]] = {alias: [], catalog.as_other(alias): []}
    members[alias] += [one for unit in application.services for one in units.spelled(host, unit)]
    for command in [*application.literal(), *scripts]:
        members[catalog.as_other(alias) if command.runas else alias] += writer.spell_command(command, dialect)
    made = _entry_files(host, application.where, path, entries)
    for entry, file in zip(entries, made):
        members[alias if entry["runas"] == "root" else catalog.as_other(alias)].append(file.path)

    optional = {key: value for key, value in (("runas", runas), ("description", application.description)) if value}
    text = marker.header(
        AREA, owner, name=name, services=application.services, reauthorize=application.reauthorize, **optional
    )
    if members[catalog.as_other(alias)]:
        spelled = program.spell(host, application.where, application.runas, is_group=False)
        text += f"Runas_Alias {catalog.target_of(catalog.as_other(alias))} = {spelled}\n"
    for one, commands in members.items():
        text += writer.alias(one, values.unique(commands)) + writer.no_tty_needed(one, dialect) if commands else ""
    if catalog.is_nethserver(host) and not name.startswith("nethserver-"):
        # NethServer's template takes any other route for a system module.
        text += writer.alias(catalog.alias_of(name, catalog.SYSTEM_PREFIX), [alias])
    return [dropins.dropin(path, text), *made]


def _entry_files(host: Host, where: str, source: str, entries: Sequence[Entry]) -> List[File]:
    if not entries:
        return []
    from ..._host import tasks

    tasks.require(host, where)
    return [tasks.file_of(host, source, entry) for entry in entries]
