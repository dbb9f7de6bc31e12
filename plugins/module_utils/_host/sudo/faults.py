# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find what is wrong with a sudoers tree.

Aliases are checked here and not by visudo. sudo's visudo says nothing about them once it has met a syntax error, and
sudo-rs's never reports an undefined one.
"""

import re
from typing import Callable, Dict, Iterator, List, NamedTuple, Sequence

from ..._formats.sudoers_reader import Alias
from ..view import Host
from . import program
from .tree import MODE, Tree

# A line of visudo's that names a place. The groups are the path, the line number and the rest of the line.
VISUDO_COMPLAINT = (
    r"(?m)^(?:visudo: |\w+: |>>> )?"  # a prefix, which differs between versions
    r"(/[^:\n]+):(?: syntax error near line )?([0-9]+)(.*)$"
)
# What visudo says about aliases.
ALIAS_COMPLAINT = "already defined|duplicate|referenced but not defined|unused|cycle in"
QUOTED_CHARACTERS = 200  # how much of a faulty line to show


class Fault(NamedTuple):
    """One thing that is wrong with sudoers."""

    kind: str  # the kind of finding in an audit
    paths: Sequence[str]  # empty when visudo names no file
    problem: str
    hint: str

    def __str__(self) -> str:
        return f"{self.problem} {self.hint}"


def alias_faults(tree: Tree) -> List[Fault]:
    """Return a fault for each alias that is defined twice, is used without a definition, or leads to a cycle."""
    faults = []
    definitions = tree.aliases()
    for path, statement in tree.statements():
        # If the statement defines an alias but is not its first definition, it is a duplicate.
        if (statement.kind, statement.name) in definitions:
            first_path, first_statement = definitions[statement.kind, statement.name]
            if first_statement is not statement or first_path != path:
                problem = f"{statement.kind}_Alias {statement.name} is defined in both {first_path} and {path}."
                faults.append(Fault("sudoers_duplicate_alias", (first_path, path), problem, "Rename or remove one."))
        for kind, name in statement.uses:
            if (kind, name) not in definitions:
                problem = f"{path} uses the {kind}_Alias {name}, which no file defines."
                faults.append(Fault("sudoers_undefined_alias", (path,), problem, "Define it, or remove that use."))

    uses = {alias: statement.uses for alias, (_path, statement) in definitions.items()}
    for kind, name in _aliases_leading_to_cycles(uses):
        path, _statement = definitions[kind, name]
        problem = f"{kind}_Alias {name} in {path} leads to a cycle of aliases."
        faults.append(Fault("sudoers_alias_cycle", (path,), problem, "Break the cycle."))
    return list(dict.fromkeys(faults))


def file_faults(tree: Tree) -> Iterator[Fault]:
    """Yield a fault for each file that sudo skips, and for each outside /usr with a wrong mode or group."""
    for path, reason in tree.skipped.items():
        yield Fault("sudoers_skipped", (path,), f"sudo skips {path}: it {reason.cause}.", reason.hint)
    for path in tree.files:
        file = tree.host.target_file(path)
        if (file.mode != MODE or file.gid != 0) and not path.startswith("/usr/"):
            problem = f"{path} has mode {file.mode:04o} and group id {file.gid}, so 'visudo -c' fails."
            yield Fault("wrong_mode", (path,), problem, "Make it root:root 0440.")


def syntax_faults(
    host: Host, main_file: str, to_real_paths: Callable[[str], str] = str, strict: bool = True
) -> List[Fault]:
    """Have visudo check a sudoers file and all that it includes, and return the syntax errors.

    When the files are a staged copy, `to_real_paths` turns the copy's paths in visudo's output into real ones. `strict`
    passes -s to visudo. Complaints about aliases are left out, because `alias_faults` finds those.
    """
    sudo = program.installed(host)
    command = [sudo.visudo, "-c"]
    if strict:
        command.append("-s")
    output = host.run([*command, "-f", main_file])
    if output.ok:
        return []

    hint = "Correct that line."
    if not sudo.dialect.has_full_grammar:
        hint = f"Remove what {sudo.dialect} lacks, or correct the line."
    complaints = re.findall(VISUDO_COMPLAINT, to_real_paths(output.stderr))
    if not complaints:
        return [Fault("sudoers_syntax", (), f"visudo says: {to_real_paths(output.message)}.", hint)]

    faults = []
    for path, line_number, complaint in complaints:
        if re.search(ALIAS_COMPLAINT, complaint):
            continue
        # Drop the column number before the text, and decoration such as " <<<" after it.
        cause = re.sub(r"^[:0-9\s]*|[\s<']*$", "", complaint) or "syntax error"
        line = _line_of_file(host, path, int(line_number))
        faults.append(Fault("sudoers_syntax", (path,), f"{path}, line {line_number}: {cause}, in {line!r}.", hint))
    return faults


def _line_of_file(host: Host, path: str, line_number: int) -> str:
    """Return one line of a file, counted from 1 and shortened for a message. It is empty if there is no such line."""
    lines = host.text(path).split("\n")
    if not 1 <= line_number <= len(lines):
        return ""
    return lines[line_number - 1].strip()[:QUOTED_CHARACTERS]


def _aliases_leading_to_cycles(uses: Dict[Alias, Sequence[Alias]]) -> List[Alias]:
    """Return the aliases that are part of a cycle or use one, given the aliases that each alias uses.

    Aliases that use none of the remaining ones are dropped, again and again. Only those with a cycle are left.
    """
    while True:
        remaining = {}
        for alias, used_aliases in uses.items():
            if any(used in uses for used in used_aliases):
                remaining[alias] = used_aliases
        if len(remaining) == len(uses):
            return sorted(remaining)
        uses = remaining
