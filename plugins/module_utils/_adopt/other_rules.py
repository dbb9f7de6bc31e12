# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Lists the sudo and polkit rules that adoption never takes, so that the user knows what the policy leaves out."""

from typing import Iterator, List, Optional, Sequence

from .._catalog import managed_files
from .._formats.sudoers_reader import Statement
from .._host import polkit_files
from .._host.sudo import dropins
from .._host.sudo.tree import DROPINS, Tree, is_dropin
from .._host.view import Host
from .piece import Piece, left_out

# The policy keys that write drop-ins, but that adoption does not read back.
KEYS_NOT_ADOPTED = ("command_roles", "superuser", "reauthorize", "grants", "locked_users")


def read(host: Host) -> Iterator[Piece]:
    """Yield a left-out piece for each file with rules that adoption never takes.

    These files are the sudoers files outside /etc/sudoers.d, the drop-ins that something else manages, and hand-written
    polkit rules.
    """
    tree = Tree.for_host(host)
    for path, statements in tree.files.items():
        names = _names_in_rules(statements)
        if names and not is_dropin(path):
            yield left_out(path, f"It has rules for {', '.join(names)}, but a policy manages only {DROPINS}.")
    for path, statements in tree.files.items():
        reason = _describe_other_owner(host, path, statements)
        if reason:
            yield left_out(path, reason)
    for path in host.files_in(polkit_files.RULES):
        if path.endswith(".rules") and not dropins.read_marker(host, path):
            yield left_out(path, "A policy has no key for hand-written polkit rules.")


def _names_in_rules(statements: Sequence[Statement]) -> List[str]:
    """Return each user, group and alias that the statements have a rule for, except root."""
    names = []
    for statement in statements:
        if statement.kind == "rule":
            names += [name for name in statement.who if name != "root"]
    return list(dict.fromkeys(names))


def _describe_other_owner(host: Host, path: str, statements: Sequence[Statement]) -> Optional[str]:
    """Say which package, module or other policy key manages a sudoers file. Return None if none of them does."""
    # For a file that this collection wrote, this is the name of the feature, such as "grants".
    writer = managed_files.writer_of(host, path)
    if path.startswith(DROPINS):
        package = dropins.owning_package(host, path)
        if package and statements:
            return f"It belongs to the package {package}."
    # Both a policy and a single module can write these files. Our comment in the file says which one did.
    if writer in ("applications", "sudoers") and dropins.read_marker(host, path)["owner"] != "policy":
        return "A module of this collection manages it."
    if writer in KEYS_NOT_ADOPTED:
        return f"This collection manages it, under {writer}."
    return None
