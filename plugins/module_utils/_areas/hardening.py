"""Keeps our grants usable under `Defaults noexec`, `targetpw` and their like, and lifts those for nobody else.

It has no key: it follows from the files that the other areas planned.
"""

from typing import TYPE_CHECKING, Callable, Iterator, List, Sequence, Tuple

from .._base import values
from .._base.plan import File, Plan
from .._formats import marker, sudoers_reader
from .._formats import sudoers_writer as writer
from .._formats.sudo_listing import Rule
from .._formats.sudoers_reader import OTHER_PASSWORDS
from .._host import cockpit
from .._host.machine import Host
from .._host.sudo import catalog, dropins, program
from .._host.sudo.tree import Tree
from .support.area import Area

if TYPE_CHECKING:
    from .._access.sudo.files import Files
    from .._access.sudo.rulebook import Rulebook

AREA = "hardening"


class HardeningArea(Area):
    FOLLOWS = (
        "applications",
        "sudoers",
        "sudoers_exclusive",
        "delegations",
        "admins",
        "command_roles",
        "superuser",
        "grants",
    )

    def plan(self, host: Host) -> Plan:
        early: List[str] = []
        late: List[str] = []
        if Tree.of(host).mentions("noexec", *OTHER_PASSWORDS):
            from .._access.sudo.files import Files

            files = Files(Tree.of(host), program.dialect(host))
            early += _for_exec(host, files)
            _for_passwords(host, files, early, late)
        return Plan(
            files=[
                dropins.dropin(path, marker.header(AREA) + "".join(lines)) if lines else File(path)
                for path, lines in zip(dropins.HARDENING_FILES, (early, late))
                if lines or host.file(path).exists
            ]
        )


def _settings(files: "Files", name: str) -> Iterator[Tuple[sudoers_reader.Statement, bool]]:
    """Where others set it."""
    for path, statement in files.defaults:
        found = (one for one in sudoers_reader.settings(statement.name) if one.name == name)
        yield from ((statement, one.is_on) for one in found if path not in dropins.HARDENING_FILES)


def _for_exec(host: Host, files: "Files") -> List[str]:
    """noexec that is bound to a command was chosen for it, and so is any that holds a pager or the like in check."""
    from .._access import danger, samples
    from .._access.sudo.rulebook import line
    from .._host import tasks

    if not any(is_on and statement.binding != "Cmnd" for statement, is_on in _settings(files, "noexec")):
        return []
    known, others = catalog.Catalog.of(host), _held_by_others(host, files)

    def is_shared(command: writer.Command) -> bool:
        if command.open_ended:
            return any(pattern.has_program(command.words[:1]) for pattern in others.patterns)
        return others.allowing(line(command.words)) is not None

    def is_free(granted: Sequence[writer.Command]) -> bool:
        commands = [one for one in samples.behind(host, granted) if one.words[0] != "sudoedit"]
        return not any(map(is_shared, commands)) and not any(danger.refusals_by_name(commands))

    routes = (route for route in known.routes.values() if route.is_ours and is_free(known.commands(route)))
    freed = [alias for route in routes for alias in known.parts(route.alias)]
    marks = (dropins.marker_of(host, path) for path in known.tree.files if path.startswith(dropins.ROLE_PREFIX))
    programs = [writer.Command([mark["program"]], True) for mark in marks if mark.get("area") == "command_roles"]
    programs = [command for command in programs if is_free([command])]
    roles = ((path, one) for path, one in tasks.entries(host).items() if "arguments" in one and not one.get("direct"))
    freed += [path for path, entry in roles if writer.Command(entry["command"], True) in programs]
    programs += [writer.Command([cockpit.bridge(host)], True)] if any(map(dropins.gives_root, known.tree.files)) else []
    freed += [writer.spell_command(command, files.dialect)[0] for command in programs]
    return [f"Defaults!{name} !noexec\n" for name in freed]


def _held_by_others(host: Host, files: "Files") -> "Rulebook":
    """What others have put under noexec, or have granted with it in mind. Our Defaults would free that too."""
    from .._access.sudo.rulebook import Rulebook

    bound = (one for one, is_on in _settings(files, "noexec") if is_on and one.binding == "Cmnd")
    commands = [name for statement in bound for name in files.flattened("Cmnd", statement.names) if name[0] != "!"]
    for rule in files.rules_at(range(len(files.statements))):
        is_ours = rule.alias.startswith(catalog.PREFIX) or rule.via.startswith(dropins.ROLE_PREFIX)
        commands += [rule.command] if rule.allowed and not is_ours and "noexec" not in rule.tags else []
    return Rulebook(host, files.dialect, [Rule(command, True) for command in commands if command != "ALL"])


def _for_passwords(host: Host, files: "Files", early: List[str], late: List[str]) -> None:
    """Defaults bind to people or to a command, never to both. Either alone would give away too much.

    SUSE, for one, allows everything to all who know root's password. So for an application's holders another flag
    stands in for the host's, and only that one is lifted for the application.
    """
    flags = [name for name in OTHER_PASSWORDS if any(is_on for _statement, is_on in _settings(files, name))]
    lifted = ", ".join("!" + name for name in flags)
    known = catalog.Catalog.of(host)
    guarded = [part for alias in sorted(known.guarded()) for part in known.parts(alias)]
    holders, superusers = (_asked(files, is_meant) for is_meant in (dropins.delegates, dropins.gives_root))
    # Not targetpw, under which `sudo -g` takes one's own password.
    spare = [name for name in ("rootpw", "runaspw")[: 1 if files.dialect.is_rs else 2] if name not in flags]
    if holders and guarded and spare and any(_is_general(files, name) for name in flags):
        exempt = [
            "!" + who
            for name in flags
            for statement, is_on in _settings(files, name)
            for who in (statement.who if not is_on else ())
            if not who.startswith("!")
        ]
        late.append(f"Defaults:{', '.join([*holders, *exempt])} {lifted}, {spare[0]}\n")
        early += [f"Defaults!{alias} !{spare[0]}\n" for alias in guarded]
        # Or a rule for ALL would give them other applications and targets on the same terms. Their grants come later.
        early.append(f"{', '.join([*holders, *exempt])} ALL=(ALL:ALL) {', '.join('!' + alias for alias in guarded)}\n")
        lifted += f", !{spare[0]}"
    if superusers and flags:
        late.append(f"Defaults:{', '.join(superusers)} {lifted}\n")


def _is_general(files: "Files", name: str) -> bool:
    """Whether it is on for everyone. For chosen people only, it is taken to be meant."""
    said = [
        is_on
        for statement, is_on in _settings(files, name)
        if not statement.binding
        or list(statement.who) == ["ALL"]
        or (statement.binding == "Host" and files.is_this_host(statement.names))
    ]
    return said[-1:] == [True]


def _asked(files: "Files", is_meant: Callable[[str], bool]) -> List[str]:
    """Those whom some files of ours ask for a password, as these spell them."""
    rules = (one for source, one in files.statements if is_meant(source) and one.specs[0].tags.get("authenticate"))
    return values.unique(who for rule in rules for who in rule.who)
