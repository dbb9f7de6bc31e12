# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Work out from the sudoers files which rules apply to whom.

This gives the file behind each rule, and it answers where the real sudo cannot be asked.
"""

import enum
import fnmatch
import functools
import re
from typing import Callable, Container, Dict, Hashable, Iterator, List, Sequence, Set, Tuple

from ..._base import limits
from ..._base.cache import cached
from ..._catalog import catalog
from ..._formats import sudoers_reader
from ..._formats.sudo_dialect import Dialect
from ..._formats.sudo_listing import Rule
from ..._formats.sudoers_reader import Spec, Statement
from ..._host import accounts
from ..._host.accounts import ANYONE, Identity
from ..._host.sudo.tree import Tree

# A name in sudoers matches a person if the two have a key in common. A key is ("user", name), ("uid", id),
# ("group", key), or one of these two.
Key = Hashable
EVERYONE = "everyone"  # the name ALL
UNKNOWN = "unknown"  # a netgroup, or a group that a plugin provides: only sudo can look it up

# `#1000` or `%#1000`: a user or a group by its id.
NUMERIC_ID = re.compile(r"%?#[0-9]+")
# The start of a netgroup, of an IPv4 address or network, or of anything with a colon, as an IPv6 address has.
NETGROUP_OR_ADDRESS = re.compile(r"\+|[0-9.]+(/|$)|.*:")
# An early sudo-rs ends a quoted name at the first such character.
UNUSUAL_CHARACTER = re.compile(r"[^A-Za-z0-9_.%#\\-]")


class Match(enum.Enum):
    """Whether one name in a list means a certain user or host."""

    YES = enum.auto()
    NO = enum.auto()
    UNKNOWN = enum.auto()


class SudoersFiles:
    """The rules, aliases and Defaults of a sudoers tree, as one kind of sudo reads them.

    A "position" is an index into the rule statements. They are indexed by the users and groups that they name, so
    a question about one person does not pass over everyone's rules.
    """

    def __init__(self, tree: Tree, dialect: Dialect, rejected: Container[Tuple[str, int]] = ()) -> None:
        """`rejected` holds the file and number of each line that sudo drops as invalid."""
        self.host = tree.host
        self.dialect = dialect
        # Each statement is kept with the path of its file.
        self.rule_statements: List[Tuple[str, Statement]] = []  # those that allow or deny commands
        self.defaults: List[Tuple[str, Statement]] = []
        self._aliases: Dict[sudoers_reader.Alias, Tuple[str, Statement]] = {}
        for path, statement in tree.statements():
            if _is_rejected(path, statement, rejected):
                continue
            if statement.kind == "rule":
                self.rule_statements.append((path, statement))
            elif statement.kind == "Defaults":
                self.defaults.append((path, statement))
            else:
                # sudo uses the first definition of an alias.
                self._aliases.setdefault((statement.kind, statement.name), (path, statement))

        self._user_lists = [self.expand_aliases("User", statement.who) for _path, statement in self.rule_statements]
        # For each key, where it is named: the statement's position, and the name's index in its list of users.
        self._mentions_by_key: Dict[Key, List[Tuple[int, int]]] = {}
        for position, names in enumerate(self._user_lists):
            for index, name in enumerate(names):
                for key in self._keys_of_name(_without_negation(name)):
                    self._mentions_by_key.setdefault(key, []).append((position, index))

    @cached
    def positions_applying_to(self, identity: Identity, assume_match: bool = False) -> Tuple[int, ...]:
        """Return the indexes in `rule_statements` of the rules that apply to a user or a group's member, in order.

        `assume_match` adds the rules that may apply through a netgroup or the like, which only sudo can look up.
        """
        applying = []
        for position, names in self._names_with([EVERYONE, UNKNOWN, *self._keys_of_identity(identity)]).items():
            if self.includes(names, identity, assume_match):
                applying.append(position)
        return tuple(applying)

    def positions_surely_applying_to(self, identity: Identity) -> List[int]:
        """Like `positions_applying_to`, but only the rules that are for ALL hosts and that exclude nobody with `!`.

        Whether any other rule applies may depend on an address or a netgroup, which only sudo can look up.
        """
        positions = []
        for position in self.positions_applying_to(identity):
            _path, statement = self.rule_statements[position]
            excludes_someone = any(name.startswith("!") for name in self._user_lists[position])
            if not excludes_someone and all(list(spec.hosts) == ["ALL"] for spec in statement.specs):
                positions.append(position)
        return positions

    def positions_naming(self, identity: Identity) -> List[int]:
        """Return the indexes in `rule_statements` of the rules that name the user or group itself, even after a `!`.

        The groups of a user do not count. For ANYONE, these are the statements that name ALL.
        """
        if identity == ANYONE:
            return list(self._names_with([EVERYONE]))
        if not identity.is_group:
            identity = identity._replace(groups=frozenset())
        return list(self._names_with(self._keys_of_identity(identity)))

    def rules_at(self, positions: Sequence[int]) -> List[Rule]:
        """Return the rules that these indexes of `rule_statements` make on this host, one for each command."""
        rules = []
        for position in positions:
            rules.extend(self._rules_of_statement(position))
        return rules

    def has_same_rules(self, positions: Sequence[int], other: "SudoersFiles", other_positions: Sequence[int]) -> bool:
        """Return True if the statements at these positions make the same rules as those in another view's files."""
        statements = [self.rule_statements[position] for position in positions]
        other_statements = [other.rule_statements[position] for position in other_positions]
        if statements == other_statements and self._has_same_aliases(other):
            return True  # the usual case, in which no alias has to be expanded
        return self.rules_at(positions) == other.rules_at(other_positions)

    @cached
    def _has_same_aliases(self, other: "SudoersFiles") -> bool:
        return self._aliases == other._aliases

    def may_deny(self, position: int) -> bool:
        """Return True if the statement at this index of `rule_statements` denies a command on some host."""
        _path, statement = self.rule_statements[position]
        for spec in statement.specs:
            if not all(is_allowed for is_allowed, _command in self._expand_command(spec, enclosing_aliases=())):
                return True
        return False

    def named_people(self) -> Iterator[Tuple[str, str]]:
        """Yield (name, file) for each name that a rule is for, negated or not: a user, %group, +netgroup or ALL."""
        for (path, _statement), names in zip(self.rule_statements, self._user_lists):
            for name in names:
                yield self._read_name(_without_negation(name)), path

    def files_behind(self, path: str, statement: Statement) -> Set[str]:
        """Return the statement's own file, and the file of each alias that it uses, directly or not."""
        paths = {path}
        visited = set()
        to_visit = list(statement.uses)
        while to_visit:
            alias = to_visit.pop()
            if alias not in self._aliases or alias in visited:
                continue
            visited.add(alias)
            alias_path, definition = self._aliases[alias]
            paths.add(alias_path)
            to_visit.extend(definition.uses)
        return paths

    def includes(self, names: Sequence[str], identity: Identity, assume_match: bool = False) -> bool:
        """Return True if a list of users and groups, whose aliases are already expanded, includes the identity.

        With `assume_match`, the identity is assumed to be in any netgroup or the like that is not negated.
        """
        identity_keys = {EVERYONE, *self._keys_of_identity(identity)}
        return _list_includes(names, functools.partial(self._match_user, identity_keys), assume_match=assume_match)

    def includes_this_host(self, names: Sequence[str]) -> bool:
        """Return True if a list of hosts includes this host.

        An address or a netgroup is assumed to mean this host. For a real user, sudo's own listing has the last word.
        """
        if names == ["ALL"]:
            return True
        return _list_includes(self.expand_aliases("Host", names), self._match_host, assume_match=True)

    def expand_aliases(self, kind: str, names: Sequence[str], enclosing_aliases: Sequence[str] = ()) -> List[str]:
        """Return the names with each alias of one kind (User, Runas, Host or Cmnd) replaced by its members.

        A negated alias puts a further `!` before each member. An alias within itself, or nested too deep, is dropped.
        `enclosing_aliases` are the aliases that are being expanded already.
        """
        expanded = []
        for token in names:
            is_negated, name = sudoers_reader.split_negation(token)
            if (kind, name) not in self._aliases:
                members = [name]
            elif _may_expand(name, enclosing_aliases):
                _path, definition = self._aliases[kind, name]
                members = self.expand_aliases(kind, definition.names or definition.commands, [*enclosing_aliases, name])
            else:
                continue
            if is_negated:
                members = ["!" + member for member in members]
            expanded.extend(members)
        return expanded

    def _names_with(self, keys: Sequence[Key]) -> Dict[int, List[str]]:
        """Return, by a statement's position, the names in its list of users that have one of the keys. All is in order.

        The other names are left out, so that a list of thousands is not searched for each of its members.
        """
        mentions: Set[Tuple[int, int]] = set()
        for key in keys:
            mentions.update(self._mentions_by_key.get(key, ()))
        names_by_position: Dict[int, List[str]] = {}
        for position, index in sorted(mentions):
            names_by_position.setdefault(position, []).append(self._user_lists[position][index])
        return names_by_position

    @cached
    def _rules_of_statement(self, position: int) -> List[Rule]:
        """Return a rule for each command that one statement allows or denies on this host."""
        path, statement = self.rule_statements[position]
        rules = []
        for spec in statement.specs:
            if not self.includes_this_host(spec.hosts):
                continue
            runas_users = self.expand_aliases("Runas", spec.users)
            runas_groups = self.expand_aliases("Runas", spec.groups)
            alias = catalog.application_alias(_without_negation(spec.command))
            for is_allowed, member in self._expand_command(spec, enclosing_aliases=()):
                rule = Rule(
                    command=member.command.lstrip("! "),
                    allowed=is_allowed,
                    users=runas_users,
                    groups=runas_groups,
                    tags=spec.tags,
                    not_before=spec.not_before,
                    not_after=spec.not_after,
                    digests=member.digests,
                    via=path,
                    alias=alias,
                )
                rules.append(rule)
        return rules

    def _expand_command(self, spec: Spec, enclosing_aliases: Sequence[str]) -> Iterator[Tuple[bool, Spec]]:
        """Yield (is allowed, command) for each command that a command or a Cmnd_Alias stands for.

        Each `!` on the way turns allowed into denied, or back. An alias that is undefined, within itself or nested too
        deep stands for nothing.
        """
        is_negated, name = sudoers_reader.split_negation(spec.command)
        if ("Cmnd", name) not in self._aliases:
            if not sudoers_reader.ALIAS_NAME.fullmatch(name):
                yield not is_negated, spec
            return
        if not _may_expand(name, enclosing_aliases):
            return
        for is_allowed, command in self._expand_command_alias(name, tuple(enclosing_aliases)):
            if is_negated:
                yield not is_allowed, command
            else:
                yield is_allowed, command

    @cached
    def _expand_command_alias(self, name: str, enclosing_aliases: Tuple[str, ...]) -> List[Tuple[bool, Spec]]:
        """Return (is allowed, command) for each command of a Cmnd_Alias. All rules that name it share the result."""
        _path, definition = self._aliases["Cmnd", name]
        commands: List[Tuple[bool, Spec]] = []
        for member in definition.specs:
            commands.extend(self._expand_command(member, [*enclosing_aliases, name]))
        return commands

    def _match_user(self, identity_keys: Set[Key], name: str) -> Match:
        """Say whether a name in a list of users means the person whose name, uid and groups are `identity_keys`."""
        name_keys = self._keys_of_name(name)
        if name_keys == [UNKNOWN]:
            return Match.UNKNOWN
        if identity_keys.isdisjoint(name_keys):
            return Match.NO
        return Match.YES

    def _match_host(self, name: str) -> Match:
        """Say whether a name in a list of hosts, which may hold wildcards, means this host."""
        name = self._fold_case(name)
        own_name = self._fold_case(self.host.node_name())
        if NETGROUP_OR_ADDRESS.match(name):
            return Match.UNKNOWN
        if name == self._fold_case("ALL"):
            return Match.YES
        has_domain = "." in name
        if has_domain and "." in own_name:
            return Match.YES if fnmatch.fnmatchcase(own_name, name) else Match.NO
        if not fnmatch.fnmatchcase(own_name.partition(".")[0], name.partition(".")[0]):
            return Match.NO
        if has_domain:
            return Match.UNKNOWN  # the short names agree, but this host's domain is not known
        return Match.YES

    def _fold_case(self, name: str) -> str:
        """Return the name in lower case if this sudo ignores case, and otherwise unchanged."""
        if self.dialect.ignores_case:
            return name.lower()
        return name

    def _read_name(self, token: str) -> str:
        """Return the name that this sudo reads from a word of sudoers, which may be quoted or escaped.

        An early sudo-rs cuts a quoted name short: it reads "%domain admins" as %domain.
        """
        name = sudoers_reader.unquoted(token)
        if self.dialect.cuts_quoted_names and token.startswith('"'):
            return UNUSUAL_CHARACTER.split(name)[0]
        return name

    @cached
    def _keys_of_name(self, token: str) -> List[Key]:
        """Return the lookup keys, such as ("user", "bob") or ("group", 27), for one word in a list of users.

        A netgroup (+name) or a plugin's group (%:name) gives UNKNOWN. An undefined alias gives no key, unless this sudo
        reads it as a user's name.
        """
        if token == "ALL":
            return [EVERYONE]
        name = self._read_name(token)
        if name.startswith(("+", "%:")):
            return [UNKNOWN]
        if NUMERIC_ID.fullmatch(name):
            number = int(name.lstrip("%#"))
            if name.startswith("%"):
                return [("group", number)]
            return [("uid", number)]
        if name.startswith("%"):
            groups = accounts.groups_with_name(self.host, name[1:], exactly=not self.dialect.ignores_case)
            return [("group", group) for group in groups]
        if sudoers_reader.ALIAS_NAME.fullmatch(token) and not self.dialect.reads_undefined_alias_as_user:
            return []
        return [("user", self._fold_case(name))]

    def _keys_of_identity(self, identity: Identity) -> List[Key]:
        """Return the lookup keys by which a rule can name a person: their groups, and a user's name and uid."""
        keys: List[Key] = []
        if not identity.is_group:
            keys.append(("user", self._fold_case(identity.name)))
            keys.append(("uid", identity.uid))
        for group in identity.groups:
            keys.append(("group", group))
        return keys


def _list_includes(names: Sequence[str], match: Callable[[str], Match], *, assume_match: bool) -> bool:
    """Evaluate a list as sudo does: the last name that matches decides, and a negated one excludes.

    With `assume_match`, a name whose match is unknown counts as matching, unless it is negated.
    """
    for token in reversed(names):
        is_negated, name = sudoers_reader.split_negation(token)
        result = match(name)
        if result is Match.YES:
            return not is_negated
        if result is Match.UNKNOWN and assume_match and not is_negated:
            return True
    return False


def _may_expand(alias: str, enclosing_aliases: Sequence[str]) -> bool:
    """Return False if an alias stands within itself, or is nested too deep."""
    return alias not in enclosing_aliases and len(enclosing_aliases) < limits.NESTING


def _without_negation(token: str) -> str:
    _is_negated, name = sudoers_reader.split_negation(token)
    return name


def _is_rejected(path: str, statement: Statement, rejected: Container[Tuple[str, int]]) -> bool:
    """Return True if sudo drops any of the statement's lines as invalid."""
    if not rejected:
        return False
    return any((path, line) in rejected for line in range(statement.line, statement.last_line + 1))
