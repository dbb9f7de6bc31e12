"""What the sudoers files give to whom. It names the file behind each rule, and answers where sudo cannot be asked."""

import fnmatch
import re
from typing import Callable, Container, Dict, Hashable, Iterator, List, Optional, Sequence, Set, Tuple

from ..._base import limits
from ..._formats import sudoers_reader as reader
from ..._formats.sudo_listing import Rule
from ..._formats.sudoers_writer import Dialect
from ..._host import accounts
from ..._host.accounts import ANYONE, Identity
from ..._host.sudo import catalog
from ..._host.sudo.tree import Tree

EVERYONE, UNKNOWN = "everyone", "unknown"  # keys of the index


class Files:
    def __init__(self, tree: Tree, dialect: Dialect, rejected: Container[Tuple[str, int]] = ()) -> None:
        self.host, self.dialect = tree.host, dialect
        kept = [(path, one) for path, one in tree.statements() if not _is_rejected(path, one, rejected)]
        self._aliases = {(one.kind, one.name): (path, one) for path, one in reversed(kept)}
        self.statements = [(path, one) for path, one in kept if one.kind == "rule"]
        self.defaults = [(path, one) for path, one in kept if one.kind == "Defaults"]
        self._rules: Dict[int, List[Rule]] = {}
        self._who = [self.flattened("User", one.who) for _path, one in self.statements]
        self._index: Dict[Hashable, List[int]] = {}
        for place, names in enumerate(self._who):
            for key in {key for name in names for key in self._keys_of_name(reader.negation(name)[1])}:
                self._index.setdefault(key, []).append(place)

    def places_of(self, identity: Identity, doubtful: bool = False) -> Tuple[int, ...]:
        """The statements that apply. The doubtful ones rest on a netgroup or the like, which only sudo can look up."""
        keys = [EVERYONE, UNKNOWN, *self._keys_of(identity)]
        places = sorted({place for key in keys for place in self._index.get(key, ())})
        return tuple(place for place in places if self.includes(self._who[place], identity, doubtful))

    def places_naming(self, identity: Identity) -> List[int]:
        """Those that name the user or the group itself."""
        own = identity if identity.is_group else identity._replace(groups=frozenset())
        keys = [EVERYONE] if identity == ANYONE else self._keys_of(own)
        return sorted({place for key in keys for place in self._index.get(key, ())})

    def rules_at(self, places: Sequence[int]) -> List[Rule]:
        for place in places:
            if place not in self._rules:
                self._rules[place] = list(self._expanded(*self.statements[place]))
        return [rule for place in places for rule in self._rules[place]]

    def named(self) -> Iterator[Tuple[str, str]]:
        """Each user and %group that a rule names, with the rule's file."""
        for (path, _statement), names in zip(self.statements, self._who):
            yield from ((self._read(reader.negation(name)[1]), path) for name in names)

    def sources_of(self, path: str, statement: reader.Statement) -> Set[str]:
        """The statement's file, and those of the aliases that it rests on."""
        paths, seen, waiting = {path}, set(), list(statement.uses)
        while waiting:
            alias = waiting.pop()
            if alias in self._aliases and alias not in seen:
                seen.add(alias)
                paths.add(self._aliases[alias][0])
                waiting += self._aliases[alias][1].uses
        return paths

    def includes(self, names: Sequence[str], identity: Identity, doubtful: bool = False) -> bool:
        mine = {EVERYONE, *self._keys_of(identity)}

        def test(name: str) -> Optional[bool]:
            keys = self._keys_of_name(name)
            return None if keys == [UNKNOWN] else not mine.isdisjoint(keys)

        return _last_match(names, test, doubtful)

    def is_this_host(self, names: Sequence[str]) -> bool:
        """An address or a netgroup is taken to be this host's. For a person, sudo has the last word."""
        fold: Callable[[str], str] = str if self.dialect.is_rs else str.lower
        node = fold(self.host.node_name())

        def test(name: str) -> Optional[bool]:
            name = fold(name)
            if re.match(r"\+|[0-9.]+(/|$)|.*:", name):
                return None
            if "." in name and "." in node:
                return fnmatch.fnmatchcase(node, name)
            is_alike = name == fold("ALL") or fnmatch.fnmatchcase(node.partition(".")[0], name.partition(".")[0])
            return None if is_alike and "." in name else is_alike

        return names == ["ALL"] or _last_match(self.flattened("Host", names), test, doubtful=True)

    def flattened(self, kind: str, names: Sequence[str], above: Sequence[str] = ()) -> List[str]:
        flat = []
        for is_negated, name in map(reader.negation, names):
            if (kind, name) not in self._aliases:
                flat.append("!" * is_negated + name)
            elif name not in above and len(above) < limits.NESTING:
                statement = self._aliases[kind, name][1]
                inner = self.flattened(kind, statement.names or statement.commands, [*above, name])
                flat += ["!" * is_negated + one for one in inner]
        return flat

    def _expanded(self, path: str, statement: reader.Statement) -> Iterator[Rule]:
        for spec in statement.specs:
            if self.is_this_host(spec.hosts):
                users, groups = (self.flattened("Runas", names) for names in (spec.users, spec.groups))
                alias = catalog.route_alias(reader.negation(spec.command)[1])
                shared = (users, groups, spec.tags, spec.not_before, spec.not_after)
                for allowed, inner in self._commands(spec, ()):
                    yield Rule(inner.command.lstrip("! "), allowed, *shared, inner.digests, path, alias)

    def _commands(self, spec: reader.Spec, above: Sequence[str]) -> Iterator[Tuple[bool, reader.Spec]]:
        is_negated, name = reader.negation(spec.command)
        if ("Cmnd", name) not in self._aliases:
            yield from [] if reader.ALIAS_NAME.fullmatch(name) else [(not is_negated, spec)]
        elif name not in above and len(above) < limits.NESTING:
            for member in self._aliases["Cmnd", name][1].specs:
                yield from ((allowed != is_negated, one) for allowed, one in self._commands(member, [*above, name]))

    def _read(self, token: str) -> str:
        """A name as this sudo reads it. An early sudo-rs ends a quoted one at the first unusual character."""
        name = reader.unquoted(token)
        is_cut = self.dialect.is_rs and self.dialect.version < (0, 2, 13) and token.startswith('"')
        return re.split(r"[^A-Za-z0-9_.%#\\-]", name)[0] if is_cut else name

    def _keys_of_name(self, token: str) -> List[Hashable]:
        name, exactly = self._read(token), self.dialect.is_rs
        if token == "ALL":
            return [EVERYONE]
        if name.startswith(("+", "%:")):
            return [UNKNOWN]
        if re.fullmatch(r"%?#[0-9]+", name):
            return [("group" if name[0] == "%" else "uid", int(name.lstrip("%#")))]
        if name.startswith("%"):
            return [("group", key) for key in accounts.groups_called(self.host, name[1:], exactly)]
        return [] if exactly and reader.ALIAS_NAME.fullmatch(token) else [("user", name if exactly else name.lower())]

    def _keys_of(self, identity: Identity) -> List[Hashable]:
        name = identity.name if self.dialect.is_rs else identity.name.lower()
        own: List[Hashable] = [] if identity.is_group else [("user", name), ("uid", identity.uid)]
        return [*own, *(("group", key) for key in identity.groups)]


def _last_match(names: Sequence[str], test: Callable[[str], Optional[bool]], doubtful: bool) -> bool:
    for is_negated, name in map(reader.negation, reversed(names)):
        matches = test(name)
        if matches or (matches is None and doubtful and not is_negated):
            return not is_negated
    return False


def _is_rejected(path: str, statement: reader.Statement, rejected: Container[Tuple[str, int]]) -> bool:
    return bool(rejected) and any((path, line) in rejected for line in range(statement.line, statement.last_line + 1))
