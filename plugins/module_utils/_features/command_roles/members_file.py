# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Parse a file that lists the members of roles.

Each line has one of three forms: `role:user,user`, `role:password:user,user`, or `role:password:gid:user,user` as in
/etc/group. Only the first field and the last are used.
"""

from typing import Callable, Dict, Iterator, List, Optional, Tuple

from ..._formats.text import decode, excerpt, line_error, with_latin1_fallback

MIN_FIELDS = 2
FIELDS_WITH_PASSWORD = 3
MAX_FIELDS = 4

UserTest = Callable[[str], bool]  # returns True if the host has a user of this name


def parse(path: str, content: bytes, is_user: Optional[UserTest] = None) -> Dict[str, List[str]]:
    """Return the members of each role. A role that is on several lines gets the members of all of them.

    `is_user` helps to recognise typing mistakes, which would otherwise drop members without any error.
    """
    roles: Dict[str, List[str]] = {}
    for number, line in _logical_lines(with_latin1_fallback(decode(path, content))):
        role, members = _parse_line(path, number, line, is_user or _nobody_is_a_user)
        roles.setdefault(role, []).extend(members)
    return roles


def _logical_lines(text: str) -> Iterator[Tuple[int, str]]:
    """Yield the number and text of each line that is not empty or a comment.

    A line that ends in a backslash is joined with the next, and the result has the number of its last part.
    """
    line = ""
    rows = [*text.split("\n"), ""]  # the extra row completes a last line that ends in a backslash
    for number, row in enumerate(rows, 1):
        row = row.strip()
        if row.startswith(("#", ";")):
            continue
        line += row
        if line.endswith("\\"):
            line = line[:-1]
        elif line:
            yield number, line
            line = ""


def _parse_line(path: str, number: int, line: str, is_user: UserTest) -> Tuple[str, List[str]]:
    """Return the role and the members on one line. Raise PolicyError if the line is invalid or looks like a mistake."""
    fields = [field.strip() for field in line.split(":")]
    role = fields[0]
    member_list = fields[-1]
    if not role or not MIN_FIELDS <= len(fields) <= MAX_FIELDS:
        raise line_error(path, number, f"{excerpt(line)} is not a list of members. Write 'role:user1,user2'.")
    if any(mark in member_list for mark in (" #", "\t#", ";")):
        raise line_error(path, number, "has a comment or a ';' among its members. Separate them with commas only.")

    members = [name.strip() for name in member_list.split(",") if name.strip()]
    if len(fields) == FIELDS_WITH_PASSWORD and not members:
        _role, password, _member_list = fields
        if "," in password or is_user(password):
            raise line_error(path, number, "ends in ':', which makes its members a password. Remove the ':'.")
    for member in members:
        if _lacks_comma(member, is_user):
            raise line_error(path, number, "has a space between two members. Separate them with commas.")
    return role, members


def _lacks_comma(member: str, is_user: UserTest) -> bool:
    """Return True if a name of several words is not a user, although one of its words is."""
    words = member.split()
    return len(words) > 1 and any(is_user(word) for word in words) and not is_user(member)


def _nobody_is_a_user(_name: str) -> bool:
    """Stand in for the lookup of users when the caller gives none."""
    return False
