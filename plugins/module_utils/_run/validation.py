"""Judge the whole future sudoers tree before any of it is installed."""

from typing import List, Sequence

from .._base.errors import Refusal
from .._host.machine import Host
from .._host.sudo import faults
from .._host.sudo.tree import DROPINS, Tree


def is_dropin(path: str) -> bool:
    return path.startswith(DROPINS + "/")


def validate(host: Host, changing: bool) -> List[str]:
    """Refuse a fault in our files or of our making. Return the others as warnings."""
    tree = Tree.of(host)
    ours = [path for path, file in host.planned.items() if is_dropin(path) and file.exists]
    for path in ours:
        reason = tree.why_unread(path)
        if reason:
            raise Refusal(f"sudo would not read {path}: {reason}")

    found = faults.of_aliases(tree)
    known = faults.of_aliases(Tree.of(host.today())) if found and changing else found
    _refuse([fault for fault in found if fault not in known or set(fault.paths) & set(ours)])

    syntax = _staged_syntax(tree, ours) if changing else faults.of_syntax(host, tree.main_file)
    _refuse([fault for fault in syntax if set(fault.paths) & set(ours)])
    return [f"Already wrong in sudoers: {fault}" for fault in [*found, *syntax, *faults.of_files(tree)]]


def _staged_syntax(tree: Tree, ours: Sequence[str]) -> List[faults.Fault]:
    from .._access import stage

    with stage.staged(tree) as main_file:
        found = faults.of_syntax(tree.host, main_file, stage.real_name)
        if found:
            # Another file's fault may have hidden one of ours, so ours are also judged alone.
            _refuse(faults.of_syntax(tree.host, stage.including(ours), stage.real_name, strict=False))
            known = {fault.problem for fault in faults.of_syntax(tree.host.today(), tree.main_file)}
            _refuse([fault for fault in found if not fault.paths and not known])
    return found


def _refuse(found: Sequence[faults.Fault]) -> None:
    if found:
        raise Refusal("The sudoers files would not be valid. " + " ".join(str(fault) for fault in found[:5]))
