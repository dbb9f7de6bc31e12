# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The options of a sudoers drop-in, and the errors in them that need no host."""

import functools
from typing import Iterator, List, NamedTuple, Sequence

from ..._base import limits, values
from ..._base.errors import Errors, PolicyError
from ..._base.fields import (
    Layer,
    ListOf,
    Nested,
    Record,
    RuleMembers,
    Scalar,
    agreed_value,
    flag,
    group_layers_by_key,
    words,
)
from ..._catalog import catalog, managed_files
from ..._formats import sudoers_writer
from ..._formats.sudoers_writer import Command
from ..._formats.text import normalize_line_ends
from ..._host.sudo.tree import DROPINS

STATES = ("present", "absent")
ALL_COMMANDS = Command(["ALL"])
BOOLEAN_WORDS = ("true", "false", "yes", "no", "on", "off")

# The settings whose value is an octal mode, as the end of an option's path. YAML reads a bare 0077 as the number 63.
MODE_SETTINGS = (".umask", ".iolog_mode")
# Numbers that are safe to take for a mode: they are the same in octal, or a common mode written without its 0.
UNAMBIGUOUS_MODES = (*range(8), 22, 27, 77, 600, 640, 660)

# A name, alias or +netgroup, which may have wildcards; or an IPv4 or IPv6 address, which may have a /mask.
HOST = r"\+?[A-Za-z0-9_*][A-Za-z0-9_.*-]*|[0-9A-Fa-f:.]+(/[0-9A-Fa-f:.]+)?"
# Up to 255 characters with no slash, except "." and "..".
ANY_FILE_NAME = r"(?!\.\.?$)[^/]{1,255}"


class RunAs(NamedTuple):
    """As whom a rule's commands may run: the (users:groups) of sudoers."""

    users: Sequence[str] = ("root",)
    has_colon: bool = False
    groups: Sequence[str] = ()


def parse_file_name(where: str, value: object) -> str:
    """Return any name that a file can have. That is enough for a removal, since any file can be removed."""
    return values.matching(where, value, ANY_FILE_NAME, "cannot name a drop-in. Give a file's name alone.")


def parse_new_dropin_name(where: str, value: object) -> str:
    """Return the name of a drop-in to write. sudo must read such a name, and no other feature may use it."""
    name = values.text(where, value)
    if "." in name or name.endswith("~"):
        raise values.invalid(where, name, "is a name that sudo skips. Leave out any '.' and a final '~'.")
    values.matching(
        where, name, r"[A-Za-z0-9_][A-Za-z0-9_@+~-]{0,199}", "cannot name a drop-in. Use letters, digits, '_' and '-'."
    )
    path = f"{DROPINS}/{name}"
    if catalog.is_nsapi_file(path) or path.startswith(managed_files.RESERVED_PREFIXES):
        raise values.invalid(where, name, "is a name that another key of the policy writes. Choose another name.")
    return name


def _parse_command(where: str, value: object) -> Command:
    if value == "ALL":
        return ALL_COMMANDS
    return sudoers_writer.parse_command(where, value)


def _parse_runas(where: str, value: object) -> RunAs:
    """Parse "users" or "users:groups", as in the parentheses of a sudoers rule. An empty value means root."""
    items = values.texts(where, value) or ["root"]
    if len(items) > limits.NAMED_USERS:
        raise PolicyError(f"{where}: has {len(items)} items, and the limit is {limits.NAMED_USERS}. Split the rule up.")
    users, colon, groups = ",".join(items).partition(":")
    return RunAs(_parse_runas_names(where, users), bool(colon), _parse_runas_names(where, groups))


def _parse_runas_names(where: str, comma_separated: str) -> List[str]:
    """Return the names on one side of a runas colon. Each is ALL, or must be valid as a user's name."""
    names = []
    for name in values.texts(where, comma_separated):
        if name == "ALL":
            names.append(name)
        else:
            names.append(values.user(where, name))
    return names


def _parse_content(where: str, value: object) -> str:
    """Return hand-written sudoers text, tidied and with one line break at its end."""
    if not isinstance(value, str) or len(value) > limits.CONTENT_CHARACTERS:
        problem = f"is not text of at most {limits.CONTENT_CHARACTERS} characters. Give a string."
        raise values.invalid(where, value, problem)
    text = normalize_line_ends(value).rstrip() + "\n"
    if values.CONTROL_CHARACTER.search(text.replace("\n", "").replace("\t", "")):
        raise values.invalid(where, value, "holds a control character. Remove it.")
    return text


def _parse_state(where: str, value: object) -> str:
    return values.choice(where, value, STATES)


def _parse_setting(where: str, value: object) -> str:
    """Return "name", "!name" or "name=value" in sudoers syntax."""
    return sudoers_writer.format_setting(where, values.text(where, value))


def _setting_from_mapping(name: str, where: str, value: object) -> str:
    """Turn one `name: value` of a mapping into the list form: "name", "!name" or "name=value".

    Refuse a mode such as umask if it is a number that YAML may have converted from octal.
    """
    if str(value).strip().lower() in BOOLEAN_WORDS:
        if values.boolean(where, value):
            return name
        return "!" + name
    if where.endswith(MODE_SETTINGS) and isinstance(value, int) and value not in UNAMBIGUOUS_MODES:
        raise values.invalid(where, value, f'may be what YAML makes of 0{value:o}. Quote the mode, as in "0077".')
    return f"{name}={values.text(where, value)}"


class DefaultsField(ListOf[str]):
    """A list of sudo settings, which may be given as a mapping too. Mappings from several variables merge by name."""

    short_forms = ("object",)

    def __init__(self, description: str) -> None:
        super().__init__(Scalar(_parse_setting, ""), description)

    def read(self, layers: Sequence[Layer], errors: Errors) -> List[str]:
        """Return the settings of all variables as "name", "!name" or "name=value", with those from mappings last.

        Add an error if two mappings give one name different values.
        """
        list_layers = [layer for layer in layers if not isinstance(layer.value, dict)]
        mapping_layers = [layer for layer in layers if isinstance(layer.value, dict)]
        for name, name_layers in group_layers_by_key(mapping_layers, errors, values.text).items():
            setting = agreed_value(name_layers, functools.partial(_setting_from_mapping, name), name, errors)
            list_layers.append(Layer(name_layers[0].where, setting))
        return super().read(list_layers, errors)


class RuleOptions(RuleMembers):
    """One rule of a drop-in: who may run what, as whom, and where."""

    commands = ListOf(
        Scalar(_parse_command, ALL_COMMANDS),
        "Each is literal, and a last lone C(*) allows any further arguments. V(ALL) is every command.",
    )
    runas = Scalar(
        _parse_runas, RunAs(), "A user, a list of users, V(user:group) or V(ALL). It is V(root) by default.", "raw"
    )
    nopasswd = flag("Whether the commands need no password.")
    noexec = flag("Whether the commands are kept from starting other programs.")
    setenv = flag("Whether people may set the commands' environment. That lets them load their own code.")
    host = words(
        values.regex_parser(
            HOST, "is not a valid host. Give a name, an address, a network, a +netgroup or a Host_Alias."
        ),
        "The hosts on which the rule applies, as sudoers names them, so a word in capitals is a Host_Alias."
        " By default, all that have the file.",
    )

    def validate(self) -> Iterator[PolicyError]:
        """Yield an error if the rule names no user or group, or has no command."""
        if self.is_valid and not (self.people and self.commands):
            yield PolicyError(f"{self.where}: grants nothing. Give it users or groups, and commands.")


class DropinOptions(Record):
    """The content of one drop-in, as the `sudoers_dropin` module takes it."""

    rules = ListOf(Nested(RuleOptions), "Each lets its users and groups run its commands.")
    content = Scalar(
        _parse_content, "", "Hand-written sudoers text, in place of C(rules). It is validated like the rest."
    )
    defaults = DefaultsField(
        "Settings for all of sudo, as a mapping or as a list of V(name), V(!name) and V(name=value). V(!requiretty) is"
        " left out for sudo-rs, which never needs a terminal."
    )

    def validate(self) -> Iterator[PolicyError]:
        """Yield an error if the drop-in has both rules and content, or if it is empty."""
        if self.rules and self.content:
            yield PolicyError(f"{self.where}: has both rules and content. Give one of the two.")
        if self.is_valid and not self._has_any_option():
            yield PolicyError(f"{self.where}: is empty. Give it rules, content or defaults.")

    def _has_any_option(self) -> bool:
        """Return True if any option was written with a value that is not empty."""
        for name in self.declared_fields():
            for layer in self.layers.get(name, ()):
                if layer.value:
                    return True
        return False


class PolicyDropinOptions(DropinOptions):
    """A drop-in under the policy's `sudoers`, which has a state too."""

    state = Scalar(
        _parse_state,
        "present",
        "With V(absent), the hand-written file of this name is removed, even if sudo skips that name.",
        choices=STATES,
    )

    def validate(self) -> Iterator[PolicyError]:
        """Check a present drop-in like any other. Yield an error if an absent one has rules, content or defaults."""
        if self.state == "present":
            yield from super().validate()
        elif self.rules or self.content or self.defaults:
            yield PolicyError(
                f"{self.where}: is absent, but has rules, content or defaults. Remove those, or the state."
            )
