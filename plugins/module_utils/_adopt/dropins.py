# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Which files of /etc/sudoers.d can be adopted, as `sudoers` or as `applications`."""

from typing import List, NamedTuple, Optional, Sequence

from .._base.plan import Plan
from .._catalog import managed_files
from .._formats import marker, sudoers_reader
from .._formats.text import UNDECODED_BYTE, normalize_line_ends, to_text
from .._host.sudo import dropins
from .._host.sudo.tree import DROPINS, Tree
from .._host.view import Host


class Candidate(NamedTuple):
    """A drop-in that a policy key could describe."""

    path: str
    is_from_policy: bool  # False if it is hand-written


def candidates(host: Host, key: str) -> List[Candidate]:
    """Return the hand-written drop-ins and those that a policy wrote under this key, sorted by path.

    The policy's own are included because setting the key would remove any that it does not list.
    """
    policy_paths = []
    for path in host.files_in(DROPINS):
        if marker.is_from_policy(dropins.read_marker(host, path), key) and managed_files.writer_of(host, path):
            policy_paths.append(path)
    paths = sorted([*policy_paths, *managed_files.hand_written(host)])
    return [Candidate(path, is_from_policy=path in policy_paths) for path in paths]


def why_not_adoptable(host: Host, path: str) -> Optional[str]:
    """Return why a drop-in must be left out whatever its rules say, or None if there is no such reason."""
    text = host.text(path)
    why_unread = Tree.for_host(host).why_unread(path)
    if why_unread:
        return f"sudo skips it now, and adopting it would make sudo obey it: {why_unread.cause}."
    if host.disk.is_link(path):
        return "It is a symbolic link, which something else may keep up to date."
    if text != normalize_line_ends(text) or UNDECODED_BYTE.search(text):
        return "It has CRLF line ends, a byte-order mark or bytes that are not UTF-8. A repair may activate a rule."
    if not text.strip():
        return "It is empty."
    return None


def planned_statements(plan: Plan) -> Sequence[sudoers_reader.Statement]:
    """Return the statements of the drop-in that a plan would write, which is the last of its files."""
    dropin = plan.files[-1]
    return sudoers_reader.parse(to_text(dropin.content or b""))
