"""`sudoers`: any other drop-in, from rules or from hand-written text."""

import re
from typing import Iterator, List, NamedTuple, Sequence

from .._base import limits, values
from .._base.errors import Errors, Refusal
from .._base.fields import Layer, ListOf, MapOf, Members, Nested, Record, Scalar, agreed, entries, flag, words
from .._base.plan import File, Plan
from .._base.values import Options, People
from .._formats import marker, sudoers_misreading, sudoers_reader
from .._formats import sudoers_writer as writer
from .._formats.sudoers_writer import Command
from .._formats.text import tidy
from .._host import names
from .._host.machine import Host
from .._host.sudo import catalog, dropins, program
from .._host.sudo.tree import DROPINS
from .support.area import Area
from .support.commands import idle_commands

AREA = "sudoers"
MODES = (".umask", ".iolog_mode")
PLAINLY_OCTAL = (*range(8), 22, 27, 77, 600, 640, 660)  # modes written without their 0, or the same either way
HOST = r"\+?[A-Za-z0-9_*][A-Za-z0-9_.*-]*|[0-9A-Fa-f:.]+(/[0-9A-Fa-f:.]+)?"
STATES = ("present", "absent")
EVERYTHING = Command(["ALL"])


class RunAs(NamedTuple):
    users: Sequence[str] = ("root",)
    colon: str = ""
    groups: Sequence[str] = ()


def _file_name(where: str, value: object) -> str:
    """Any that a file can have, since any can be removed."""
    return values.matching(where, value, r"(?!\.\.?$)[^/]{1,255}", "cannot name a drop-in. Give a file's name alone.")


def _name(where: str, value: object) -> str:
    name = values.text(where, value)
    if "." in name or name.endswith("~"):
        raise values.refused(where, name, "is a name that sudo skips. Leave out any '.' and a final '~'.")
    values.matching(
        where, name, r"[A-Za-z0-9_][A-Za-z0-9_@+~-]{0,199}", "cannot name a drop-in. Use letters, digits, '_' and '-'."
    )
    path = f"{DROPINS}/{name}"
    if catalog.is_nsapi(path) or path.startswith(dropins.RESERVED):
        raise values.refused(where, name, "is a name that another key of the policy writes. Choose another name.")
    return name


def _command(where: str, value: object) -> Command:
    return EVERYTHING if value == "ALL" else writer.read_command(where, value)


def _runas(where: str, value: object) -> RunAs:
    """Users, and after a colon groups, as in sudoers itself."""

    def split(listed: str) -> List[str]:
        return [name if name == "ALL" else values.user(where, name) for name in values.texts(where, listed)]

    users, colon, groups = ",".join(values.texts(where, value) or ["root"]).partition(":")
    return RunAs(split(users), colon, split(groups))


def _content(where: str, value: object) -> str:
    if not isinstance(value, str) or len(value) > limits.CONTENT_CHARACTERS:
        cure = f"is not text of at most {limits.CONTENT_CHARACTERS} characters. Give a string."
        raise values.refused(where, value, cure)
    text = tidy(value).rstrip() + "\n"
    if values.CONTROL.search(text.replace("\n", "").replace("\t", "")):
        raise values.refused(where, value, "holds a control character. Remove it.")
    return text


def _setting(where: str, value: object) -> str:
    """What follows a setting's name, or `!` to turn it off."""
    if str(value).strip().lower() in ("true", "false", "yes", "no", "on", "off"):
        return "" if values.boolean(where, value) else "!"
    if where.endswith(MODES) and isinstance(value, int) and value not in PLAINLY_OCTAL:
        raise values.refused(where, value, f'may be what YAML makes of 0{value:o}. Quote the mode, as in "0077".')
    return "=" + values.text(where, value)


class Defaults(ListOf[str]):
    """Given as mappings, settings merge by name."""

    short_forms = ("object",)

    def __init__(self, description: str) -> None:
        super().__init__(
            Scalar(lambda where, value: writer.spell_setting(where, values.text(where, value)), ""), description
        )

    def read(self, layers: Sequence[Layer], errors: Errors) -> List[str]:
        lists = [layer for layer in layers if not isinstance(layer.value, dict)]
        for name, parts in entries([layer for layer in layers if layer not in lists], errors, values.text).items():
            rest = agreed(parts, _setting, "", errors)
            lists.append(Layer(parts[0].where, "!" + name if rest == "!" else name + rest))
        return super().read(lists, errors)


class Rule(Members):
    commands = ListOf(
        Scalar(_command, EVERYTHING),
        "Each is literal, and a last lone C(*) allows any further arguments. V(ALL) is every command.",
    )
    runas = Scalar(
        _runas, RunAs(), "A user, a list of users, V(user:group) or V(ALL). It is V(root) by default.", "raw"
    )
    nopasswd = flag("Whether the commands need no password.")
    noexec = flag("Whether the commands are kept from starting other programs.")
    setenv = flag("Whether people may set the commands' environment. That lets them load their own code.")
    host = words(
        values.pattern(HOST, "is no host. Give a name, an address, a network, a +netgroup or a Host_Alias."),
        "The hosts on which the rule applies, as sudoers names them, so a word in capitals is a Host_Alias."
        " By default, all that have the file.",
    )

    def faults(self) -> Iterator[Refusal]:
        if self.is_whole and not (self.people and self.commands):
            yield Refusal(f"{self.where}: grants nothing. Give it users or groups, and commands.")


class Dropin(Record):
    rules = ListOf(Nested(Rule), "Each lets its users and groups run its commands.")
    content = Scalar(_content, "", "Hand-written sudoers text, in place of C(rules). It is validated like the rest.")
    defaults = Defaults(
        "Settings for all of sudo, as a mapping or as a list of V(name), V(!name) and V(name=value). V(!requiretty) is"
        " left out for sudo-rs, which never needs a terminal."
    )

    def faults(self) -> Iterator[Refusal]:
        if self.rules and self.content:
            yield Refusal(f"{self.where}: has both rules and content. Give one of the two.")
        if self.is_whole and not any(layer.value for name in self.declared() for layer in self.layers.get(name, ())):
            yield Refusal(f"{self.where}: is empty. Give it rules, content or defaults.")


class Entry(Dropin):
    state = Scalar(
        lambda where, value: values.choice(where, value, STATES),
        "present",
        "With V(absent), the hand-written file of this name is removed, even if sudo skips that name.",
        choices=STATES,
    )

    def faults(self) -> Iterator[Refusal]:
        if self.state == "present":
            yield from super().faults()
        elif self.rules or self.content or self.defaults:
            yield Refusal(f"{self.where}: is absent, but has rules, content or defaults. Remove those, or the state.")


class SudoersArea(Area):
    FOLDERS = (DROPINS,)

    sudoers = MapOf(_file_name, Nested(Entry), "Any other drop-in in C(/etc/sudoers.d), by file name.")

    def faults(self) -> Iterator[Refusal]:
        for name in (name for name, entry in self.sudoers.items() if entry.state == "present"):
            try:
                _name(values.origin(name)[: -len(name) - 1], name)
            except Refusal as refusal:
                yield refusal

    def plan(self, host: Host) -> Plan:
        present = {name: entry for name, entry in self.sudoers.items() if entry.state == "present"}
        files = [_file(host, name, dropin, marker.POLICY) for name, dropin in present.items()]
        gone = dropins.leftovers(host, AREA, files, lambda name: f"{DROPINS}/{name}")
        gone += [_removal(host, entry.where, name) for name, entry in self.sudoers.items() if name not in present]
        warnings = [warning for dropin in present.values() for warning in _warnings(host, dropin)]
        return Plan(files=dropins.in_safe_order(host, [*files, *gone]), warnings=warnings)


def plan_one(host: Host, options: Options) -> Plan:
    if options["state"] == "absent":
        return Plan(files=[_removal(host, "name", _file_name("name", options["name"]))])
    name = _name("name", options["name"])
    dropin = Dropin.from_options(options, f"drop-in {name}")
    return Plan(files=[_file(host, name, dropin, marker.MODULE)], warnings=list(_warnings(host, dropin)))


def _removal(host: Host, where: str, name: str) -> File:
    path = f"{DROPINS}/{name}"
    writer_of_it = dropins.writer_of(host, path)
    if writer_of_it not in ("", AREA):
        raise values.refused(where, name, f"is written by {writer_of_it}. Take away there what it grants.")
    dropins.claim(host, where, path)
    return File(path)


def _warnings(host: Host, dropin: Dropin) -> Iterator[str]:
    """Refuse what would grant more than it says."""
    dialect = program.dialect(host)
    for statement in sudoers_reader.parse(dropin.content):
        lack = sudoers_misreading.lack(statement, dialect)
        cure = f"{dialect} lacks {lack}, and would read the line differently. Use rules instead, or rewrite it."
        problem = f"{values.origin(dropin.content)}, line {statement.line}: {cure}"
        if lack and (dialect.is_rs or sudoers_misreading.is_void_denial(statement, dropin.content)):
            raise Refusal(problem)
        yield from [problem] if lack else []
        written = (sudoers_reader.negation(name)[1] for name in statement.who if not sudoers_reader.is_special(name))
        where = f"{values.origin(dropin.content)}, line {statement.line}"
        people = names.as_people(values.Text.at(where, sudoers_reader.unquoted(one)) for one in written)
        yield from [*names.unknown(host, people), *names.spelt_otherwise(host, people)]
    for rule in dropin.rules:
        targets = [values.Text.at(f"{rule.where}.runas", name) for name in rule.runas.users if name != "ALL"]
        yield from names.unknown(host, People([*rule.users, *targets], rule.groups))
        yield from idle_commands(host, rule.commands)


def _file(host: Host, name: str, dropin: Dropin, owner: str) -> File:
    path, dialect = f"{DROPINS}/{name}", program.dialect(host)
    dropins.claim(host, dropin.where, path)
    lines = [f"Defaults {one}\n" for one in dropin.defaults if not (dialect.is_rs and one == "!requiretty")]
    lines += [_rule(host, rule) for rule in dropin.rules]
    return dropins.dropin(path, marker.header(AREA, owner, name=name) + "".join(lines) + dropin.content)


def _rule(host: Host, rule: Rule) -> str:
    def targets(listed: Sequence[str], is_group: bool) -> str:
        where = f"{rule.where}.runas"
        return ", ".join(name if name == "ALL" else program.spell(host, where, name, is_group) for name in listed)

    commands = [
        spelled
        for command in rule.commands
        for spelled in (["ALL"] if command == EVERYTHING else writer.spell_command(command, program.dialect(host)))
    ]
    runas = targets(rule.runas.users, is_group=False) + rule.runas.colon + targets(rule.runas.groups, is_group=True)
    dialect = program.dialect(host)
    if rule.noexec and dialect.is_rs and dialect.version < (0, 2, 7):
        cure = f"needs NOEXEC, which {dialect} lacks. Use sudo-rs 0.2.7 or later, or sudo."
        raise values.refused(rule.layers["noexec"][0].where, True, cure)
    return writer.rule(
        program.spell_people(host, rule.where, rule.people),
        values.unique(commands),
        not rule.nopasswd,
        runas,
        hosts=[_host(host, name) for name in rule.host],
        tags=["NOEXEC"] * rule.noexec + ["SETENV"] * rule.setenv,
    )


def _host(host: Host, name: str) -> str:
    dialect = program.dialect(host)
    if dialect.is_rs and re.search(r"^\+|[*:/]|^[0-9.]+$", name):
        cure = f"is more than a name, and {dialect} lacks addresses, wildcards and netgroups. Name each host."
        raise values.refused(values.origin(name), name, cure)
    return name
