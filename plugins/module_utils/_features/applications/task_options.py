# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The options of a task: a command with {NAME} placeholders, and the values that may fill them."""

import re
import warnings
from typing import Iterator, List, Sequence

from ..._base import values
from ..._base.errors import PolicyError
from ..._base.fields import ListOf, MapOf, Nested, Record, Scalar
from ..._programs import cockpit_task
from ..._programs.cockpit_task import TaskEntry

POSIX_CLASS = r"\[:[a-z]+:\]"  # such as [:digit:]
# The start of an argument, up to any point at which further text would still be part of an option's name.
OPTION_NAME_START = r"(-|--[^=]*)"

parse_task_name = values.regex_parser(
    r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}", "cannot name a task. Use up to 100 letters, digits, '-' and '_'."
)
_parse_parameter_name = values.regex_parser(
    r"[A-Za-z_][A-Za-z0-9_-]{0,99}", "cannot name a parameter. Use a letter, then letters, digits, '-' and '_'."
)


def _parse_pattern(where: str, value: object) -> str:
    """Return a regular expression that Python compiles with no error and no warning."""
    if isinstance(value, list):
        raise values.invalid(where, value, "is a list, because YAML reads a bare [...] as one. Quote the pattern.")
    pattern = values.text(where, value)
    if re.search(POSIX_CLASS, pattern):
        raise values.invalid(where, pattern, "has a class such as [:digit:], which Python lacks. Write 0-9 or a-z.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            re.compile(pattern, re.ASCII)
    except (re.error, Warning, ValueError, OverflowError, RecursionError) as error:
        raise values.invalid(where, pattern, f"is not a valid regular expression: {error}. Correct it.") from None
    return pattern


def _parse_command(where: str, value: object) -> Sequence[str]:
    """Return the words of a task's command. Its program must be fixed, and a final * is refused."""
    words = values.command_line(where, value)
    if cockpit_task.PLACEHOLDER.search(words[0]):
        raise values.invalid(where, value, "has a parameter in its program. Make a task for each program.")
    if values.text(where, value).endswith(" *"):
        raise values.invalid(where, value, "ends in *, which in a task is just text. Use a parameter.")
    return words


class ParameterOptions(Record):
    """The values that one parameter of a task accepts."""

    pattern = Scalar(_parse_pattern, "", "A regular expression, in Python's syntax, that the whole value must match.")
    choices = ListOf(Scalar(values.text, ""), "The values, in place of a pattern. Only these may start with C(-).")
    default = Scalar(values.text, "", "The value if none is given. Without it, one is required.")
    description = Scalar(values.text, "", "What to enter, for the people who use it.")

    def validate(self) -> Iterator[PolicyError]:
        """Yield an error unless exactly one of `pattern` and `choices` is set, and it accepts any `default`."""
        if not self.is_valid:
            return
        if bool(self.pattern) == bool(self.choices):
            yield PolicyError(f"{self.where}: needs either a pattern or choices. Give one of the two.")
        elif self.default:
            problem = cockpit_task.value_problem(self.as_entry(), self.default)
            if problem:
                yield values.invalid(values.origin(self.default), self.default, f"is not allowed as a value. {problem}")

    def as_entry(self) -> TaskEntry:
        """Return the parameter as the task's file stores it for cockpit-task. Unset options are left out."""
        stored = {
            "pattern": self.pattern,
            "choices": self.choices,
            "default": self.default,
            "description": self.description,
        }
        return {key: value for key, value in stored.items() if value}


class TaskOptions(Record):
    """One task of an application."""

    description = Scalar(values.text, "", "What it does, for the people who use it.")
    command = Scalar[Sequence[str]](
        _parse_command,
        (),
        "It is split like a shell's words, and starts with an absolute path. Each C({NAME}) is then replaced by a"
        " parameter's value, which stays within that one argument.",
        required=True,
    )
    parameters = MapOf(_parse_parameter_name, Nested(ParameterOptions), "By name, the values that the caller gives.")

    def validate(self) -> Iterator[PolicyError]:
        """Yield an error for each {NAME} with no parameter, unused parameter, and value that could name an option."""
        if not self.is_valid:
            return
        where = self.layers["command"][0].where
        used_names = self._placeholder_names()
        for name in used_names:
            if name not in self.parameters:
                yield values.invalid(
                    where,
                    _placeholder(name),
                    "is not among its parameters. Add it there."
                    " To pass such text as it is, make it a parameter's choice.",
                )
        for name, parameter in self.parameters.items():
            if name not in used_names:
                yield PolicyError(
                    f"{parameter.where}: is not in the command. Write {_placeholder(name)} there, or remove it."
                )
        for word in self.command:
            if self._lets_value_name_option(word):
                yield values.invalid(where, word, "lets a value name an option. Use choices, or --option={NAME}.")

    def as_entry(self) -> TaskEntry:
        """Return the task as its file stores it for cockpit-task. The caller adds `name` and `runas`."""
        parameters = {name: parameter.as_entry() for name, parameter in self.parameters.items()}
        return {"description": self.description, "command": self.command, "parameters": parameters}

    def _placeholder_names(self) -> List[str]:
        """Return the NAME of each {NAME} in the command, once each and in order."""
        names = []
        for word in self.command:
            names += cockpit_task.PLACEHOLDER.findall(word)
        return values.unique(names)

    def _lets_value_name_option(self, word: str) -> bool:
        """Return True if a parameter with a pattern would supply an option's name, as in -{x} or --{x}."""
        for name, parameter in self.parameters.items():
            if parameter.pattern and re.match(OPTION_NAME_START + re.escape(_placeholder(name)), word):
                return True
        return False


def _placeholder(name: str) -> str:
    return "{" + name + "}"
