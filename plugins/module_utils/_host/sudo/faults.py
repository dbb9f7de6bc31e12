"""What is wrong with a sudoers tree.

visudo says nothing of aliases once it has met a syntax error, and sudo-rs's never reports an
undefined one, so aliases are checked here.
"""

import re
from typing import Callable, Dict, Iterator, List, NamedTuple, Sequence

from ..._formats.sudoers_reader import Alias
from ..machine import Host
from . import program
from .tree import MODE, Tree


class Fault(NamedTuple):
    kind: str
    paths: Sequence[str]  # empty when visudo names no file
    problem: str
    cure: str

    def __str__(self) -> str:
        return f"{self.problem} {self.cure}"


def of_aliases(tree: Tree) -> List[Fault]:
    faults = []
    defined = tree.aliases()
    for path, statement in tree.statements():
        first_path, first = defined.get((statement.kind, statement.name), (path, statement))
        if first is not statement or first_path != path:
            problem = f"{statement.kind}_Alias {statement.name} is defined in both {first_path} and {path}."
            faults.append(Fault("sudoers_duplicate_alias", (first_path, path), problem, "Rename or remove one."))
        for kind, name in statement.uses:
            if (kind, name) not in defined:
                problem = f"{path} uses the {kind}_Alias {name}, which no file defines."
                faults.append(Fault("sudoers_undefined_alias", (path,), problem, "Define it, or remove that use."))
    for kind, name in _cyclic({alias: statement.uses for alias, (_path, statement) in defined.items()}):
        path = defined[kind, name][0]
        problem = f"{kind}_Alias {name} in {path} leads to a cycle of aliases."
        faults.append(Fault("sudoers_alias_cycle", (path,), problem, "Break the cycle."))
    return list(dict.fromkeys(faults))


def of_files(tree: Tree) -> Iterator[Fault]:
    for path, reason in tree.skipped.items():
        cause, _stop, cure = reason.rpartition(". ")
        yield Fault("sudoers_skipped", (path,), f"sudo skips {path}: it {cause}.", cure)
    for path in tree.files:
        file = tree.host.followed(path)
        if (file.mode, file.gid) != (MODE, 0) and not path.startswith("/usr/"):
            problem = f"{path} has mode {file.mode:04o} and group id {file.gid}, so 'visudo -c' fails."
            yield Fault("wrong_mode", (path,), problem, "Make it root:root 0440.")


def of_syntax(host: Host, main_file: str, real_name: Callable[[str], str] = str, strict: bool = True) -> List[Fault]:
    """Ask visudo."""
    sudo = program.installed(host)
    answer = host.run([sudo.visudo, "-c", *(["-s"] if strict else []), "-f", main_file])
    if answer.ok:
        return []
    cure = f"Remove what {sudo.dialect} lacks, or correct the line." if sudo.dialect.is_rs else "Correct that line."
    said = real_name(answer.stderr)
    faults = []
    places = re.findall(r"(?m)^(?:visudo: |\w+: |>>> )?(/[^:\n]+):(?: syntax error near line )?([0-9]+)(.*)$", said)
    for path, line, rest in places:
        if not re.search("already defined|duplicate|referenced but not defined|unused|cycle in", rest):
            rows = host.text(path).split("\n")
            cause = re.sub(r"^[:0-9\s]*|[\s<']*$", "", rest) or "syntax error"
            row = "".join(rows[int(line) - 1 : int(line)]).strip()[:200]
            faults.append(Fault("sudoers_syntax", (path,), f"{path}, line {line}: {cause}, in {row!r}.", cure))
    if not places:
        faults.append(Fault("sudoers_syntax", (), f"visudo says: {real_name(answer.message)}.", cure))
    return faults


def _cyclic(uses: Dict[Alias, Sequence[Alias]]) -> List[Alias]:
    """What remains after the aliases that rest on no others are peeled off."""
    while True:
        remaining = {alias: used for alias, used in uses.items() if any(other in uses for other in used)}
        if len(remaining) == len(uses):
            return sorted(remaining)
        uses = remaining
