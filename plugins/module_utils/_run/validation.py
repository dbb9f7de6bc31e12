"""Judge a change's files before any of them is installed: above all, the whole future sudoers tree."""

import contextlib
from typing import List, Sequence

from .._base.errors import Refusal
from .._host.machine import Host
from .._host.sudo import catalog, dropins, faults
from .._host.sudo.tree import Tree, is_dropin


def validate(host: Host, changing: bool) -> List[str]:
    """Refuse a fault in our files or of our making. Return the others as warnings."""
    tree = Tree.of(host)
    written = [path for path, file in host.planned.items() if is_dropin(path) and file.exists]
    ours = [path for path in written if dropins.writer_of(host, path)]
    restored = set(written) - set(ours)  # by a rollback, with the faults that they had
    for path in ours:
        reason = tree.why_unread(path)
        if reason:
            raise Refusal(f"sudo would not read {path}: {reason}")

    for path, statement in tree.statements("include") if changing else ():
        included = tree.included_path(path, statement)
        if host.today().file(included).exists and not host.file(included).exists:
            raise Refusal(f"{path} includes {included} by name, so it cannot go. Remove that line first, with visudo.")

    found = faults.of_aliases(tree)
    known = set(faults.of_aliases(Tree.of(host.today())) if found and changing else found)
    mine = set(ours)
    # NethServer's template names every application that has a manifest, whether or not it has an alias.
    theirs = {catalog.PERMS} if catalog.is_nethserver(host) else set()
    known.update(fault for fault in found if restored.intersection(fault.paths))
    is_new = (fault for fault in found if fault not in known or mine.intersection(fault.paths))
    _refuse([fault for fault in is_new if fault.kind != "sudoers_undefined_alias" or fault.paths[0] not in theirs])

    syntax = _staged_syntax(tree, ours) if changing else faults.of_syntax(host, tree.main_file)
    _refuse([fault for fault in syntax if mine.intersection(fault.paths)])
    return [f"Already wrong in sudoers: {fault}" for fault in [*found, *syntax, *faults.of_files(tree)]]


def _staged_syntax(tree: Tree, ours: Sequence[str]) -> List[faults.Fault]:
    from .._access.sudo.stage import Stage

    with contextlib.closing(Stage(tree)) as stage:
        found = faults.of_syntax(tree.host, stage.main_file, stage.real_name)
        if found:
            # Another file's fault may have hidden one of ours, so ours are also judged alone.
            _refuse(faults.of_syntax(tree.host, stage.including(ours), stage.real_name, strict=False))
            known = {fault.problem for fault in faults.of_syntax(tree.host.today(), tree.main_file)}
            _refuse([fault for fault in found if not fault.paths and not known])
    return found


def _refuse(found: Sequence[faults.Fault]) -> None:
    if found:
        raise Refusal("The sudoers files would not be valid. " + " ".join(str(fault) for fault in found[:5]))
