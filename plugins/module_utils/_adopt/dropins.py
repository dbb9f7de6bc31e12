"""Drop-ins as `sudoers` and `applications`. A file becomes rules only if those are written back to mean the same."""

import itertools
import re
from typing import Iterator, List, Optional, Sequence, Tuple

from .._areas import applications, sudoers
from .._base.errors import Refusal
from .._base.plan import Plan
from .._formats import marker
from .._formats import sudoers_reader as reader
from .._formats.sudoers_writer import Command
from .._formats.text import UNDECODED, tidy, to_text
from .._host import names, tasks
from .._host.machine import Host
from .._host.sudo import catalog, dropins
from .._host.sudo.tree import DROPINS, Tree
from .._host.units import serves
from .piece import Json, Piece, left_out

# Comments, and the tags and options that the reader passes over.
UNREAD = re.compile(r"(?<!\\)#|\b(?!(?:NO)?PASSWD\b|NOEXEC\b|SETENV\b|ALL\b)[A-Z_]+\s*[:=]|\bsha[0-9]+:")


def of_sudoers(host: Host) -> Iterator[Piece]:
    for path, is_ours in _candidates(host, "sudoers"):
        obstacle, name = _obstacle(host, path), path.rpartition("/")[2]
        text = _without_header(host.text(path)) if is_ours else host.text(path)
        if obstacle:
            yield left_out(path, obstacle)
        elif not catalog.is_nsapi(path):
            yield Piece(path, {"sudoers": {name: _as_rules(host, name, text) or {"content": text}}}, is_vital=is_ours)


def of_applications(host: Host) -> Iterator[Piece]:
    known = catalog.Catalog.of(host)
    for path, is_ours in _candidates(host, "applications"):
        if path.startswith(catalog.path_of("")[:-1]) and not _obstacle(host, path):
            route = next((one for one in known.routes.values() if one.path == path == catalog.path_of(one.name)), None)
            entry = route and _as_application(host, route)
            if route and entry:
                yield Piece(path, {"applications": {route.name: entry}}, is_vital=is_ours)
            else:
                yield Piece(path, None, "It is not one alias of literal commands, as an application is.", is_ours)


def delegations_by_hand(host: Host) -> Optional[Json]:
    """What a hand-written 55_nsapi_perms says, if a prop could say the same."""
    known, text = catalog.Catalog.of(host), host.text(catalog.PERMS)
    holders = catalog.holders_in(host, text)
    is_plain = all(one.kind == "rule" and one.specs[0].hosts == ["ALL"] for one in reader.parse(text))
    if not is_plain or not all(who[0] == "%" and held <= set(known.routes) for who, held in holders.items()):
        return None
    return {who[1:]: sorted(known.routes[alias].name for alias in held) for who, held in holders.items()}


def _candidates(host: Host, area: str) -> List[Tuple[str, bool]]:
    """With those that a policy wrote, since setting the key would take back any that it does not list."""
    marks = ((path, dropins.marker_of(host, path)) for path in host.files_in(DROPINS))
    ours = [path for path, mark in marks if marker.is_from_policy(mark, area) and dropins.writer_of(host, path)]
    return sorted((path, path in ours) for path in [*ours, *dropins.hand_written(host)])


def _obstacle(host: Host, path: str) -> str:
    text, unread = host.text(path), Tree.of(host).why_unread(path)
    if unread:
        return f"sudo skips it, and so would obey it for the first time: {unread.rpartition('. ')[0]}."
    if host.is_link(path):
        return "It is a symbolic link, which something else may keep up to date."
    if text != tidy(text) or UNDECODED.search(text):
        return "It has CRLF line ends, a byte-order mark or bytes that are not UTF-8, and a repair may revive a rule."
    return "" if text.strip() else "It is empty."


def _without_header(text: str) -> str:
    return marker.LINE.sub("", text, count=1).replace(f"\n# {marker.NOTICE}\n", "", 1)


def _as_rules(host: Host, name: str, text: str) -> Optional[Json]:
    statements = reader.parse(text)
    # Under these, a rule that names no target or tag means something else than ours, which name both.
    if UNREAD.search(text) or Tree.of(host).mentions("authenticate", "runas_default"):
        return None
    entry = {
        "defaults": [
            _setting(one) for found in statements if found.kind == "Defaults" for one in reader.settings(found.name)
        ],
        "rules": [rule for statement in statements for rule in _rules(statement)],
    }
    entry = {key: value for key, value in entry.items() if value}
    try:
        written = _written(sudoers.plan_one(host, {"name": name, "state": "present", **entry}))
    except Refusal:
        return None
    return entry if _meaning(written) == _meaning(statements) else None


def _setting(setting: reader.Setting) -> str:
    return "!" * (not setting.is_on) + setting.name + setting.operator + setting.value


def _rules(statement: reader.Statement) -> Iterator[Json]:
    people = names.as_people(map(reader.unquoted, statement.who))
    specs = statement.specs if statement.kind == "rule" else ()
    for (hosts, users, groups, tags), alike in itertools.groupby(specs, lambda spec: spec[1:5]):
        runas = ":".join(",".join(map(reader.unquoted, part)) for part in ([users, groups] if groups else [users]))
        commands = ["ALL" if one.command == "ALL" else str(catalog.as_command(one.command)) for one in alike]
        rule = {**people._asdict(), "runas": "" if runas == "root" else runas, "commands": commands}
        rule.update(nopasswd=tags.get("authenticate") is False, noexec=tags.get("noexec"), setenv=tags.get("setenv"))
        yield {key: value for key, value in {**rule, "host": [] if hosts == ["ALL"] else list(hosts)}.items() if value}


def _meaning(statements: Sequence[reader.Statement]) -> List[object]:
    def plain(tokens: Sequence[str]) -> List[object]:
        return [(reader.is_special(token), reader.negation(token)[0], reader.unquoted(token)) for token in tokens]

    others = [(one.kind, one.binding, two) for one in statements if one.kind != "rule" for two in _parts(one)]
    rules = [
        (
            set(plain(one.who)),
            list(spec.hosts),
            plain(spec.users),
            plain(spec.groups),
            reader.words(spec.command),
            {"authenticate": True, **spec.tags},
        )
        for one in statements
        if one.kind == "rule"
        for spec in one.specs
    ]
    return [others, rules]


def _parts(statement: reader.Statement) -> Sequence[object]:
    return reader.settings(statement.name) if statement.kind == "Defaults" else [statement.name]


def _as_application(host: Host, route: catalog.Route) -> Optional[Json]:
    known = catalog.Catalog.of(host)
    statements = known.tree.files[route.path]
    lifts = [
        one for one in statements if one.kind == "Defaults" and (one.name, one.names) == ("!requiretty", [route.alias])
    ]
    # An application lifts both of these for itself.
    is_freed = known.tree.mentions("noexec") or (known.tree.mentions("requiretty") and not lifts)
    if not route.is_ours and (is_freed or len(statements) - len(lifts) != 1):
        return None
    entries = {path: one for path, one in tasks.entries(host).items() if one["source"] == route.path}
    listed = [
        one for one in known.commands(route) if not serves(host, one, route.services) and one.words[0] not in entries
    ]
    fields = {
        "description": route.description,
        "runas": route.runas,
        "services": route.services,
        "commands": [str(one) for one in listed if one.words[0] != "sudoedit"],
        "tasks": {one["name"].partition(".")[2]: _as_task(one) for one in entries.values() if "unit" not in one},
        "edit": [path for one in listed if one.words[0] == "sudoedit" for path in one.words[1:]],
        "reauthorize": route.reauthorize,
    }
    entry = {key: value for key, value in fields.items() if value}
    for one in (entry, {**entry, "allow_root_equivalent": True}):
        try:
            written = _written(applications.plan_one(host, {"name": route.name, "state": "present", **one}))
        except Refusal:
            continue
        return one if _members(written, route.alias) == _members(statements, route.alias) else None
    return None


def _as_task(entry: Json) -> Json:
    fields = {key: entry.get(key) for key in ("description", "command", "parameters")}
    return {key: str(Command(value)) if key == "command" else value for key, value in fields.items() if value}


def _members(statements: Sequence[reader.Statement], alias: str) -> object:
    own = (one for one in statements if one.kind == "Cmnd" and catalog.route_alias(one.name) == alias)
    return {(one.name, *reader.words(spec.command), *spec.digests) for one in own for spec in one.specs}


def _written(plan: Plan) -> Sequence[reader.Statement]:
    return reader.parse(to_text(plan.files[-1].content or b""))
