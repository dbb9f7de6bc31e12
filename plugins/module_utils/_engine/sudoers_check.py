# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Judge the whole future sudoers tree before any of its files is installed.

A fault in our own files, or one that the change causes, refuses the change. A fault that was there before is only a
warning, since refusing would keep an admin from fixing anything else.
"""

import contextlib
from typing import Container, List, Sequence

from .._base import labels
from .._base.errors import PolicyError
from .._catalog import catalog, managed_files
from .._host import nethserver
from .._host.sudo import faults
from .._host.sudo.faults import Fault
from .._host.sudo.tree import Tree, is_dropin
from .._host.view import Host

MOST_FAULTS = 5


def validate(host: Host, changes_sudoers: bool) -> List[str]:
    """Check a view's sudoers. Raise PolicyError for a fault that is ours, and return a warning for each other.

    `changes_sudoers` is False if the planned drop-ins are the same as those on the disk.
    """
    tree = Tree.for_host(host)
    ours = []
    restored = []  # other people's files, which a rollback puts back with the faults that they had
    for path, file in host.planned.items():
        if not is_dropin(path) or not file.exists:
            continue
        if managed_files.writer_of(host, path):
            ours.append(path)
        else:
            restored.append(path)

    for path in ours:
        reason = tree.why_unread(path)
        if reason:
            raise PolicyError(f"sudo would not read {path}: {reason}")
    if changes_sudoers:
        _refuse_removal_of_included_file(tree)

    our_paths = set(ours)
    alias_faults = faults.alias_faults(tree)
    if alias_faults:
        _refuse(_alias_faults_of_our_making(host, alias_faults, our_paths, set(restored), changes_sudoers))

    if changes_sudoers:
        syntax_faults = _syntax_faults_of_planned_tree(tree, ours)
    else:
        syntax_faults = faults.syntax_faults(host, tree.main_file)
    _refuse([fault for fault in syntax_faults if _concerns(fault, our_paths)])

    all_faults = [*alias_faults, *syntax_faults, *faults.file_faults(tree)]
    return [labels.EXISTING_SUDOERS_FAULT + str(fault) for fault in all_faults]


def _refuse_removal_of_included_file(tree: Tree) -> None:
    """Raise PolicyError if the change removes a file that an include line still names."""
    host = tree.host
    for path, statement in tree.statements("include"):
        included = tree.included_path(path, statement)
        if host.current().file(included).exists and not host.file(included).exists:
            raise PolicyError(
                f"{path} includes {included} by name, so it cannot go. Remove that line first, with visudo."
            )


def _alias_faults_of_our_making(
    host: Host, found: Sequence[Fault], ours: Container[str], restored: Container[str], changes_sudoers: bool
) -> List[Fault]:
    """Return the faults that are in our files, and those that the change would bring about in other files.

    `ours` are the paths of our files. `restored` are other people's files that a rollback puts back, whose faults do
    not count as new.
    """
    existing = set(found)
    if changes_sudoers:
        existing = set(faults.alias_faults(Tree.for_host(host.current())))

    to_refuse = []
    for fault in found:
        if _is_normal_on_nethserver(host, fault):
            continue
        is_new = fault not in existing and not _concerns(fault, restored)
        if is_new or _concerns(fault, ours):
            to_refuse.append(fault)
    return to_refuse


def _is_normal_on_nethserver(host: Host, fault: Fault) -> bool:
    """Return True for an undefined alias in the delegations file that NethServer generates.

    Its template names every application that has a manifest, whether or not it has an alias.
    """
    is_undefined_in_template = fault.kind == "sudoers_undefined_alias" and fault.paths[0] == catalog.PERMS
    return is_undefined_in_template and nethserver.is_nethserver(host)


def _syntax_faults_of_planned_tree(tree: Tree, ours: Sequence[str]) -> List[Fault]:
    """Return the faults that visudo finds in a private copy of the planned tree.

    Raise PolicyError if the files in `ours` fail by themselves, or if the change brings a fault with no path.
    """
    from .._model.sudo.stage import StagedTree

    with contextlib.closing(StagedTree(tree)) as staged:
        found = faults.syntax_faults(tree.host, staged.main_file, staged.with_real_paths)
        if not found:
            return []
        # Another file's fault may have hidden one of ours, so our files are also judged alone.
        # That check is not strict, because our files may use aliases that other files define.
        _refuse(faults.syntax_faults(tree.host, staged.write_main_file(ours), staged.with_real_paths, strict=False))
        # A fault for which visudo names no file is ours if the present tree has no fault.
        if not faults.syntax_faults(tree.host.current(), tree.main_file):
            _refuse([fault for fault in found if not fault.paths])
    return found


def _concerns(fault: Fault, paths: Container[str]) -> bool:
    return any(path in paths for path in fault.paths)


def _refuse(found: Sequence[Fault]) -> None:
    if found:
        described = " ".join(str(fault) for fault in found[:MOST_FAULTS])
        raise PolicyError(f"The sudoers files would not be valid. {described}")
