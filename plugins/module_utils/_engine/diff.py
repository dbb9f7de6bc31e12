# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A change in the form that Ansible shows for --diff, with no secret in it."""

import zlib
from typing import Dict, List

from .._base.plan import File
from .._formats.text import to_text, with_latin1_fallback
from .change import Change


def diffs(change: Change) -> List[Dict[str, str]]:
    """Return the text before and after for each file that changes."""
    return [_diff(change, step.before, step.after) for step in change.differences]


def _diff(change: Change, before: File, after: File) -> Dict[str, str]:
    """Return the diff of one file, with secrets hidden, and with its owner and mode if those change."""
    old = _text_to_show(change, before)
    new = _text_to_show(change, after)
    if after.path in change.databases:  # the database's other records may hold secrets
        old, new = _lines_only_in(old, new), _lines_only_in(new, old)
    if after.path in change.secrets and before.content and after.content not in (None, before.content):
        new = "(another secret)\n"
    if before.exists and after.exists and _owner_and_mode(before) != _owner_and_mode(after):
        old = _owner_and_mode(before) + old
        new = _owner_and_mode(after) + new
    return {"before_header": before.path, "after_header": after.path, "before": old, "after": new}


def _text_to_show(change: Change, file: File) -> str:
    """Return a file's text for a diff, or a placeholder for a secret, a link, or a file that would be clutter."""
    if file.content and file.path in change.secrets:
        return "(a secret)\n"
    if file.content and file.path in change.assets:
        return f"({len(file.content)} bytes, checksum {zlib.crc32(file.content):08x})\n"
    if file.link:
        return f"(a link to {file.link})\n"
    return with_latin1_fallback(to_text(file.content or b""))


def _owner_and_mode(file: File) -> str:
    return f"(owner {file.uid}:{file.gid}, mode {file.mode:04o})\n"


def _lines_only_in(text: str, other: str) -> str:
    shared = set(other.splitlines())
    return "".join(line + "\n" for line in text.splitlines() if line not in shared)
