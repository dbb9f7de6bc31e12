"""A drop-in as the policy describes it."""

from typing import Iterator, List, NamedTuple, Sequence

from ..._base import limits, values
from ..._base.errors import Errors, Refusal
from ..._base.fields import Layer, ListOf, Members, Nested, Record, Scalar, agreed, entries, flag, words
from ..._formats import sudoers_writer as writer
from ..._formats.sudoers_writer import Command
from ..._formats.text import tidy
from ..._host.sudo import catalog, dropins
from ..._host.sudo.tree import DROPINS

MODES = (".umask", ".iolog_mode")
PLAINLY_OCTAL = (*range(8), 22, 27, 77, 600, 640, 660)  # modes written without their 0, or the same either way
HOST = r"\+?[A-Za-z0-9_*][A-Za-z0-9_.*-]*|[0-9A-Fa-f:.]+(/[0-9A-Fa-f:.]+)?"
STATES = ("present", "absent")
EVERYTHING = Command(["ALL"])


class RunAs(NamedTuple):
    users: Sequence[str] = ("root",)
    colon: str = ""
    groups: Sequence[str] = ()


def file_name(where: str, value: object) -> str:
    """Any that a file can have, since any can be removed."""
    return values.matching(where, value, r"(?!\.\.?$)[^/]{1,255}", "cannot name a drop-in. Give a file's name alone.")


def readable_name(where: str, value: object) -> str:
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
