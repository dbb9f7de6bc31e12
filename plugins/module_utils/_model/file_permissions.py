# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Work out from owners, modes and ACLs whether one person can change what is at a path."""

import os
import stat
import struct
from typing import List

from .._base import limits
from .._host.accounts import Identity
from .._host.disk import ACL
from .._host.view import Host

# An ACL is stored as a header and then entries. Each entry is a tag, permission bits, and a user or group id.
ACL_HEADER_BYTES = 4
ACL_ENTRY_FORMAT = "<HHI"
ACL_NAMED_USER = 2
ACL_OWNING_GROUP = 4
ACL_NAMED_GROUP = 8
ACL_WRITE = 2


def place_they_can_write(host: Host, identity: Identity, path: str) -> str:
    """Return the folder or file through which the person can change what is at a path, or "" if there is none."""
    folder = _folder_that_lets_them_replace(host, identity, path, links_followed=0)
    if folder:
        return folder
    if _can_write(host, identity, path):
        return path
    return ""


def _folder_that_lets_them_replace(host: Host, identity: Identity, path: str, links_followed: int) -> str:
    """Return the folder through which the person can put something else at a path, or an empty text.

    Every folder above the path counts, from the top down, and so do those above the target of a symbolic link.
    """
    folder = os.path.dirname(path)
    if folder == path or links_followed > limits.NESTING:
        return ""
    higher_folder = _folder_that_lets_them_replace(host, identity, folder, links_followed)
    if higher_folder:
        return higher_folder
    if not _is_protected_by_sticky_bit(host, identity, path) and _can_write(host, identity, folder):
        return folder
    if host.disk.is_link(path):
        target = os.path.normpath(os.path.join(host.disk.real_path(folder), host.file(path).link or ""))
        return _folder_that_lets_them_replace(host, identity, target, links_followed + 1)
    return ""


def _is_protected_by_sticky_bit(host: Host, identity: Identity, path: str) -> bool:
    """Return True if the path exists in a folder like /tmp, and the person owns neither it nor the folder."""
    status = host.disk.status(path, follow=False)
    folder_status = host.disk.status(os.path.dirname(path))
    if status is None or folder_status is None or not folder_status.st_mode & stat.S_ISVTX:
        return False
    return identity.uid not in (status.st_uid, folder_status.st_uid)


def _can_write(host: Host, identity: Identity, path: str) -> bool:
    """Return True if the person can write to an existing file or folder. Its owner can, by changing its mode."""
    status = host.disk.status(path)
    if status is None:
        return False
    if status.st_uid == identity.uid or status.st_mode & stat.S_IWOTH:
        return True
    if not status.st_mode & stat.S_IWGRP:
        return False  # with an ACL, the mode's group bits are a mask over all its entries

    their_permissions: List[int] = []
    owning_group_permissions = ACL_WRITE  # what the mode says, unless an ACL has an entry for the group
    acl_entries = host.disk.attribute(path, ACL)[ACL_HEADER_BYTES:]
    for tag, permissions, entry_id in struct.iter_unpack(ACL_ENTRY_FORMAT, acl_entries):
        names_user = tag == ACL_NAMED_USER and entry_id == identity.uid
        names_their_group = tag == ACL_NAMED_GROUP and entry_id in identity.groups
        if names_user or names_their_group:
            their_permissions.append(permissions)
        elif tag == ACL_OWNING_GROUP:
            owning_group_permissions = permissions
    if status.st_gid in identity.groups:
        their_permissions.append(owning_group_permissions)
    return any(permissions & ACL_WRITE for permissions in their_permissions)
