"""The fields of a task: a command with places, and the values that may fill them."""

import re
import warnings
from typing import Iterator, List, Sequence

from ..._base import values
from ..._base.errors import Refusal
from ..._base.fields import ListOf, MapOf, Nested, Record, Scalar
from ..._programs import cockpit_task
from ..._programs.cockpit_task import PLACE, Entry

task_name = values.pattern(
    r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}", "cannot name a task. Use up to 100 letters, digits, '-' and '_'."
)
_parameter_name = values.pattern(
    r"[A-Za-z_][A-Za-z0-9_-]{0,99}", "cannot name a parameter. Use a letter, then letters, digits, '-' and '_'."
)


def _pattern(where: str, value: object) -> str:
    if isinstance(value, list):
        raise values.refused(where, value, "is what YAML makes of a bare [...]. Quote the pattern.")
    pattern = values.text(where, value)
    if re.search(r"\[:[a-z]+:\]", pattern):
        raise values.refused(where, pattern, "has a class such as [:digit:], which Python lacks. Write 0-9 or a-z.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            re.compile(pattern, re.ASCII)
    except (re.error, Warning, ValueError, OverflowError, RecursionError) as error:
        raise values.refused(where, pattern, f"is no regular expression: {error}. Correct it.") from None
    return pattern


def _command(where: str, value: object) -> Sequence[str]:
    words = values.command_line(where, value)
    if PLACE.search(words[0]):
        raise values.refused(where, value, "has a parameter in its program. Make a task for each program.")
    if values.text(where, value).endswith(" *"):
        raise values.refused(where, value, "ends in *, which in a task is just text. Use a parameter.")
    return words


class Parameter(Record):
    pattern = Scalar(_pattern, "", "A regular expression, as Python has them, that the whole value must match.")
    choices = ListOf(Scalar(values.text, ""), "The values, in place of a pattern. Only these may start with C(-).")
    default = Scalar(values.text, "", "The value if none is given. Without it, one is required.")
    description = Scalar(values.text, "", "What to enter, for the people who use it.")

    def faults(self) -> Iterator[Refusal]:
        if self.is_whole and bool(self.pattern) == bool(self.choices):
            yield Refusal(f"{self.where}: needs either a pattern or choices. Give one of the two.")
        elif self.is_whole and self.default and cockpit_task.problem_of(self.defined(), self.default):
            problem = cockpit_task.problem_of(self.defined(), self.default)
            yield values.refused(values.origin(self.default), self.default, f"is not allowed as a value. {problem}")

    def defined(self) -> Entry:
        return {name: getattr(self, name) for name in self.declared() if getattr(self, name)}


class Task(Record):
    description = Scalar(values.text, "", "What it does, for the people who use it.")
    command = Scalar[Sequence[str]](
        _command,
        (),
        "It is split like a shell's words, and starts with an absolute path. Each C({NAME}) is then replaced by a"
        " parameter's value, which stays within that one argument.",
        required=True,
    )
    parameters = MapOf(_parameter_name, Nested(Parameter), "By name, the values that the caller gives.")

    def faults(self) -> Iterator[Refusal]:
        if not self.is_whole:
            return
        where, places = self.layers["command"][0].where, self._places()
        for name in (name for name in places if name not in self.parameters):
            cure = (
                "is not among its parameters. Add it there. To pass such text as it is, make it a parameter's choice."
            )
            yield values.refused(where, "{" + name + "}", cure)
        for name in (name for name in self.parameters if name not in places):
            yield Refusal(
                f"{self.parameters[name].where}: is not in the command. Write {{{name}}} there, or remove it."
            )
        patterns = ["{" + name + "}" for name, parameter in self.parameters.items() if parameter.pattern]
        for word in self.command:
            if any(re.match(r"(-|--[^=]*)" + re.escape(place), word) for place in patterns):
                yield values.refused(where, word, "lets a value name an option. Use choices, or --option={NAME}.")

    def defined(self) -> Entry:
        parameters = {name: parameter.defined() for name, parameter in self.parameters.items()}
        return {"description": self.description, "command": self.command, "parameters": parameters}

    def _places(self) -> List[str]:
        return values.unique(name for word in self.command for name in PLACE.findall(word))
