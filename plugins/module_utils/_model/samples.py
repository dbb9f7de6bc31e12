# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Make sample command lines that stand for all that a delegated task or a regular expression allows.

root_equivalent.py judges only concrete command lines. So these samples fill in the values that someone who wants root
would try.
"""

import itertools
import os
import re
from typing import Dict, Iterator, List, Match, Optional, Sequence

from .._catalog import task_entries
from .._formats import instances
from .._formats.sudo_pattern import Pattern
from .._formats.sudoers_writer import Command
from .._host import accounts
from .._host.view import Host, cached_fact
from .._programs import cockpit_task
from .._programs.cockpit_task import TaskEntry
from . import root_equivalent, root_lists

ORDINARY_NAME = "admin"  # a pattern that accepts it is taken to accept any name of an account or a package
# The values to try for every parameter. A task runs in /, so the relative path leads to /etc/shadow too.
RISKY_VALUES = (ORDINARY_NAME, "1", "root", "debug-shell", "rescue", "shadow", "/bin/sh", "/etc/shadow", "etc/shadow")
RISKY_PROGRAMS = ("sh", "sudo")  # tried unless the parameter is only ever part of an absolute path
RISKY_VERBS = ("edit", "status", "shell")  # tried if the parameter is the first operand
MOST_ALTERNATIVES = 64  # the command lines into which one regular expression is expanded
MOST_COMBINATIONS = 256  # of the values of several parameters
MOST_VALUES_ON_DISK = 2000
MATCH_SECONDS = 0.02  # the time limit for matching one value against a parameter's pattern

# These take a parameter's regular expression apart.
QUANTIFIER = r"(?:\{[0-9,]*\}|[*+?])?\??"  # such as +, *? or {1,8}, or none
CHARACTER_CLASS = re.compile(r"(?:\[(?:\\.|[^\]])+\]|\\[wWdDsS]|(?<!\\)\.)" + QUANTIFIER)  # [a-z], \w or a dot
INNERMOST_GROUP = re.compile(r"(?<!\\)\((?P<marker>\?[:=!])?(?P<first_alternative>[^()|]*)[^()]*\)" + QUANTIFIER)
GAP = "\0"  # stands where a character class was

# These take a regular expression of sudoers apart.
LAST_GROUP = re.compile(r"(?P<before>.*)\((?P<alternatives>[^()]*)\)(?P<after>.*)")
PLAIN_TEXT = re.compile(r"(?:[\w @:/=,-]|\\\.)*")  # no special character, except for escaped dots


def for_pattern(host: Host, pattern: Pattern) -> List[Command]:
    """Return sample commands for the command of a sudo rule.

    A rule for a delegated task or a command role names the file that defines it. Then the result is samples of what
    that file runs, followed by the file itself.
    """
    entry = _task_or_role_at(host, pattern.program)
    if entry is None:
        return _expand_pattern(pattern)
    return [*_samples_of_entry(host, pattern.program, entry), Command([pattern.program])]


def with_tasks_expanded(host: Host, commands: Sequence[Command]) -> List[Command]:
    """Return the commands, with each call of a delegated task or a command role replaced by samples of what it runs."""
    resolved = []
    for command in commands:
        entry = _task_or_role_at(host, command.words[0])
        if entry is None:
            resolved.append(command)
            continue
        for sample in _samples_of_entry(host, command.words[0], entry):
            resolved.append(sample._replace(runas=command.runas))
    return resolved


def leaves_arguments_free(host: Host, pattern: Pattern) -> bool:
    """Return True if a sudo rule leaves so much of its arguments to the caller that harmless samples prove little.

    A delegated task is a fixed command with parameters that the caller fills in. It leaves too much if a parameter's
    pattern accepts a slash or a space. If its program is one like cp, accepting an arbitrary name is too much as well.
    """
    entry = _task_or_role_at(host, pattern.program)
    if entry is None or "parameters" not in entry or "unit" in entry:
        # An ordinary command, a command role, or a task for the instances of a unit. Its first sample shows whether
        # the caller may add arguments.
        return for_pattern(host, pattern)[0].open_ended
    loose_values = ["a/b", "a b"]
    if root_equivalent.is_root_with_free_arguments(entry["command"][0]):
        loose_values.append(ORDINARY_NAME)
    for parameter in entry["parameters"].values():
        if "pattern" in parameter and _accepted_variants(parameter, loose_values):
            return True
    return False


def for_task(entry: TaskEntry, host: Optional[Host] = None) -> List[Command]:
    """Return sample commands for a task: one for each value of each parameter, and a limited number of combinations.

    A parameter's values are its choices, or else risky values that its pattern accepts. With a host, the names of its
    files and accounts are tried too. A sample is open-ended if it shows that the caller has a free choice.
    """
    values_by_parameter = {}
    for name, parameter in entry["parameters"].items():
        values_by_parameter[name] = parameter.get("choices") or _values_to_try(entry, name, host)

    # An assignment gives one value to each parameter.
    first_values = {name: values[0] for name, values in values_by_parameter.items()}
    assignments = []
    for name, values in values_by_parameter.items():
        for value in values:
            assignments.append({**first_values, name: value})
    for combination in itertools.islice(itertools.product(*values_by_parameter.values()), MOST_COMBINATIONS):
        assignments.append(dict(zip(values_by_parameter, combination)))

    command_lines = [tuple(cockpit_task.fill_placeholders(entry["command"], assignment)) for assignment in assignments]
    commands = []
    for words in dict.fromkeys(command_lines):
        commands.append(Command(words, open_ended=_is_as_good_as_free_arguments(entry, words)))
    return commands


def values_on_disk(host: Host, path: str, placeholder: str) -> List[str]:
    """Return the values for a placeholder with which its part of an absolute path names something that exists.

    For /srv/{site}.d/run and a folder /srv/shop.d, that is "shop". The rest of the path need not exist.
    """
    prefix, _placeholder, rest = path.partition(placeholder)
    if not prefix.startswith("/"):
        return []
    suffix = rest.partition("/")[0]
    folder = prefix.rpartition("/")[0] or "/"
    values = []
    for listed_path in host.disk.entries(folder):
        existing = listed_path.replace("//", "/")
        if existing.startswith(prefix) and existing.endswith(suffix):
            values.append(existing[len(prefix) : len(existing) - len(suffix)])
    return values[:MOST_VALUES_ON_DISK]


def _task_or_role_at(host: Host, program: str) -> Optional[TaskEntry]:
    """Return the task or command role that the executable file `program` defines, or None for any other program."""
    if not program.startswith(cockpit_task.FOLDER):
        return None
    return task_entries.entries(host).get(program)


def _samples_of_entry(host: Host, program: str, entry: TaskEntry) -> List[Command]:
    """Return samples of what a task or a command role runs. `entry` is its definition, from the file `program`."""
    if cockpit_task.is_command_role(entry):
        # A role is one program, with a regular expression for all its arguments.
        return _expand_pattern(Pattern(entry["command"][0], entry["expression"], "regex"))
    samples_by_program = _task_samples_of_run(host)
    if program not in samples_by_program:
        samples_by_program[program] = for_task(entry, host)
    return samples_by_program[program]


@cached_fact
def _task_samples_of_run(_host: Host) -> Dict[str, List[Command]]:
    """Return the cache of task samples, by the task's file. It starts empty, and all views of a run fill it."""
    return {}


def _values_to_try(entry: TaskEntry, name: str, host: Optional[Host]) -> List[str]:
    """Return the values to try for the parameter `name` of a task, where that parameter has a pattern.

    They are the risky values, and the names from the host, that the pattern accepts. The list is never empty: "VALUE"
    stands in if no risky value fits. A task for the instances of a unit gets only the sample instance.
    """
    if "unit" in entry:
        return [instances.SAMPLE_INSTANCE]
    parameter = entry["parameters"][name]
    placeholder = _placeholder_for(name)
    program, *arguments = entry["command"]
    using_arguments = [word for word in arguments if placeholder in word]

    # Try a path with enough "../" to climb from the folder in the argument up to /.
    most_slashes = max((word.count("/") for word in using_arguments), default=0)
    levels_to_root = 1 + parameter["pattern"].count("/") + most_slashes
    risky_values = [*RISKY_VALUES, "../" * levels_to_root + "etc/shadow"]
    if not all(word.startswith("/") for word in using_arguments):
        risky_values.extend(RISKY_PROGRAMS)
    operands = [word for word in arguments if not word.startswith("-")]
    if operands and operands[0] == placeholder:
        risky_values.extend(RISKY_VERBS)

    values = _accepted_variants(parameter, risky_values) or ["VALUE"]
    if host:
        for value in _names_on_host(host, program, using_arguments, placeholder):
            if _accepts(parameter, value):
                values.append(value)
    names_unit_instance = any("@" + placeholder in word for word in using_arguments)
    if names_unit_instance and _accepted_variants(parameter, [ORDINARY_NAME]):
        values.append(instances.SAMPLE_INSTANCE)
    return values


def _names_on_host(host: Host, program: str, arguments: Sequence[str], placeholder: str) -> List[str]:
    """Return the placeholder's values that make a path in the arguments exist. For su or the like, add accounts."""
    names = []
    for argument in arguments:
        _option, slash, rest = argument.partition("/")  # the path may follow an option, as in --file=/srv/{name}
        if slash:
            names.extend(values_on_disk(host, slash + rest, placeholder))
    if root_equivalent.plain_name(program) in root_equivalent.USER_SWITCHING_PROGRAMS:
        names.extend(accounts.local_people(host))
        names.extend(accounts.members(host, "sudo"))
        names.extend(accounts.members(host, "wheel"))
    return names


def _accepted_variants(parameter: TaskEntry, values: Sequence[str]) -> List[str]:
    """Return the variants of the values that a parameter's pattern accepts.

    Each value is tried by itself, and in place of each character class of the pattern. So for `app-[a-z]+`, the
    value "root" is also tried as "app-root". An alternative with no character class is tried as it stands, so
    `start|stop` gives "start" and "stop" for any value.
    """
    templates = _templates_of(parameter["pattern"])
    variants = []
    for value in values:
        variants.append(value)
        for template in templates:
            variants.extend(_fill_template(template, value))
    return [variant for variant in dict.fromkeys(variants) if _accepts(parameter, variant)]


def _accepts(parameter: TaskEntry, value: str) -> bool:
    """Return True if cockpit-task accepts the value for the parameter, within a short time limit."""
    return not cockpit_task.value_problem(parameter, value, MATCH_SECONDS)


def _templates_of(expression: str) -> List[str]:
    """Return the literal text of each top-level alternative of a regular expression, with a GAP for each class.

    `app-[a-z]+|(db|web)` gives "app-" followed by a GAP, and "db": a group is reduced to its first alternative.
    """
    text = CHARACTER_CLASS.sub(GAP, expression)
    while INNERMOST_GROUP.search(text):
        text = INNERMOST_GROUP.sub(_text_for_group, text)
    return [alternative.strip("^$").replace("\\", "") for alternative in text.split("|")]


def _text_for_group(group: Match[str]) -> str:
    """Return the text that stands for a group: its first alternative, or nothing for a look-ahead."""
    if group["marker"] in ("?=", "?!"):
        return ""
    return group["first_alternative"]


def _fill_template(template: str, value: str) -> Iterator[str]:
    """Yield the template with the value in each GAP in turn, once with "a" in all other gaps and once with "1".

    A template without a gap is yielded as it is.
    """
    if GAP not in template:
        yield template
        return
    pieces = template.split(GAP)
    for gap in range(1, len(pieces)):
        for filler in ("a", "1"):
            yield filler.join(pieces[:gap]) + value + filler.join(pieces[gap:])


def _is_as_good_as_free_arguments(entry: TaskEntry, words: Sequence[str]) -> bool:
    """Return True if this sample of a task shows that the caller can choose any file, package or account.

    Only the words count that come from a parameter with a pattern, not from one with a list of choices.
    """
    placeholders = [_placeholder_for(name) for name, parameter in entry["parameters"].items() if "pattern" in parameter]
    chosen_words = []
    for word, word_in_definition in zip(words, entry["command"]):
        if any(placeholder in word_in_definition for placeholder in placeholders):
            chosen_words.append(word)

    # These two take names of units, so a word such as "bin" is not read as a path.
    takes_units = root_equivalent.plain_name(words[0]) in ("journalctl", "systemctl")
    if not takes_units and any(_leads_to_trusted_path(word) for word in chosen_words):
        return root_equivalent.is_root_with_free_arguments(words[0])
    return ORDINARY_NAME in chosen_words and root_equivalent.changes_account_or_installs(words)


def _leads_to_trusted_path(word: str) -> bool:
    """Return True if an argument, or its value after `=`, is a path whose content can give root.

    A relative path starts at /, because a task runs there.
    """
    path = os.path.normpath("/" + word.rpartition("=")[2].lstrip("/"))
    return bool(re.fullmatch(root_lists.TRUSTED_PATH, path))


def _placeholder_for(parameter_name: str) -> str:
    return "{" + parameter_name + "}"


def _expand_pattern(pattern: Pattern) -> List[Command]:
    """Return the commands that a sudo rule's pattern stands for.

    Our own regular expression for the instances of a unit gives one sample instance, and one of mere alternatives gives
    a command for each. Any other regular expression or wildcard gives one command with free arguments.
    """
    if pattern.kind != "regex":
        return [pattern.as_command()]
    written = f"{pattern.program} {pattern.arguments}"
    with_template = instances.from_sudo_regex(written)
    if with_template != written:
        return [Command(instances.with_sample_instance(with_template).split())]

    without_anchors = (pattern.arguments or "")[1:-1]
    lines = _expand_alternatives(without_anchors)
    if lines is None or not all(PLAIN_TEXT.fullmatch(line) for line in lines):
        return [pattern.as_command()]
    return [Command([pattern.program, *line.replace("\\", "").split()]) for line in lines]


def _expand_alternatives(expression: str) -> Optional[List[str]]:
    """Multiply out the groups of a regular expression: `(a|b) c` gives `a c` and `b c`. Return None for too many."""
    lines = [expression]
    while len(lines) <= MOST_ALTERNATIVES:
        for line in lines:
            group = LAST_GROUP.fullmatch(line)
            if group:
                break
        else:  # no line has a group left
            return lines
        lines.remove(line)
        for alternative in group["alternatives"].split("|"):
            lines.append(group["before"] + alternative + group["after"])
    return None
