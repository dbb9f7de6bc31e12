# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read the state of a local account's password from /etc/shadow, as pam_unix does."""

import enum
import time

from .._host import accounts
from .._host.view import Host

PATH = "/etc/shadow"
SECONDS_PER_DAY = 86400

# The numbers of the fields. Dates are days since 1970, and periods are days.
PASSWORD = 1  # in /etc/passwd too
LAST_CHANGE = 2
MAXIMUM_AGE = 4
GRACE_PERIOD = 6
ACCOUNT_END = 7

IN_SHADOW = "x"  # the password field of /etc/passwd, if the hash is in /etc/shadow


class Expiry(enum.Enum):
    """What has expired about an account."""

    NONE = enum.auto()
    PASSWORD_MUST_CHANGE = enum.auto()  # the user gets in by changing it
    PASSWORD_PAST_GRACE = enum.auto()  # it is too late to change it
    ACCOUNT = enum.auto()


def has_usable_password(host: Host, user: str, *, allows_empty: bool) -> bool:
    """Return True if a local user has a password that is not locked, or an empty one where that is allowed."""
    shadow_row = accounts.rows(host, PATH).get(user)
    passwd_row = accounts.rows(host, accounts.PASSWD).get(user)
    password = IN_SHADOW
    if passwd_row:
        password = passwd_row[PASSWORD]
    if password == IN_SHADOW and shadow_row:
        password = shadow_row[PASSWORD]
    if not password:
        return allows_empty
    return password != IN_SHADOW and not password.startswith(("!", "*"))


def expiry_of(host: Host, user: str) -> Expiry:
    """Return whether a local user's account or password has expired. An empty field sets no limit."""
    row = accounts.rows(host, PATH).get(user)
    if row is None:
        return Expiry.NONE
    current_day = time.time() // SECONDS_PER_DAY
    if row[ACCOUNT_END].isdigit() and int(row[ACCOUNT_END]) <= current_day:
        return Expiry.ACCOUNT
    if row[LAST_CHANGE] == "0":  # an admin has demanded a new password
        return Expiry.PASSWORD_MUST_CHANGE
    if not row[LAST_CHANGE].isdigit() or not row[MAXIMUM_AGE].isdigit():
        return Expiry.NONE

    last_change = int(row[LAST_CHANGE])
    last_valid_day = last_change + int(row[MAXIMUM_AGE])
    if last_change > 0 and row[GRACE_PERIOD].isdigit() and last_valid_day + int(row[GRACE_PERIOD]) < current_day:
        return Expiry.PASSWORD_PAST_GRACE
    if last_valid_day < current_day:
        return Expiry.PASSWORD_MUST_CHANGE
    return Expiry.NONE
