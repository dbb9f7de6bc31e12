# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Refuse a change after which Cockpit's allow and deny lists would admit nobody."""

from ..._base.errors import ALLOW_LOCKOUT_HINT, PolicyError
from ..._catalog import managed_files
from ..._host import accounts, cockpit, pam_files
from ..._model.access import Access

LISTS = (managed_files.ALLOWED_USERS, managed_files.ALLOWED_GROUPS, cockpit.DENY_LIST)
COCKPIT_STACK = f"{pam_files.ETC}/{cockpit.SERVICE}"


def refuse_lockout(before: Access, after: Access) -> None:
    """Raise PolicyError if nobody passes the lists after the change, and the change is the cause."""
    if not _may_be_cause(before, after) or _admits_someone(after):
        return
    hint = "Name a group or a user that can get in, or give deny_users without them."
    if accounts.has_directory(after.host):
        hint = f"The directory may be down. {hint}"
    raise PolicyError(
        f"login: the allow lists admit nobody who has a usable account here and whom {cockpit.DENY_LIST} does not"
        f" deny. {hint} {ALLOW_LOCKOUT_HINT}"
    )


def _may_be_cause(before: Access, after: Access) -> bool:
    """Return True if the change touches an allow or deny list, or Cockpit's PAM file while someone was admitted."""
    if after.changed_paths(lambda path: path in LISTS):
        return True
    return bool(after.changed_paths(lambda path: path == COCKPIT_STACK)) and _admits_someone(before)


def _admits_someone(access: Access) -> bool:
    """Return True if someone with a usable account passes the lists, or if there may be such a person."""
    logins = access.logins
    # ANYONE stands for a user whom no list names.
    if logins.passes_lists(accounts.ANYONE):
        return True
    for group in access.groups:
        if not access.host.group(group.name):
            continue
        # A directory's group may have members that it hides, and an empty group may be about to get some.
        may_have_unlisted_members = not group.is_local or not accounts.members(access.host, group.name)
        if may_have_unlisted_members and logins.passes_lists(group):
            return True
    return any(logins.has_usable_account(person) and logins.passes_lists(person) for person in access.listed_users)
