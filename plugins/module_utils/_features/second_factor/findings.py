# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The audit's checks of the second factor, whoever configured it."""

from typing import Dict, Sequence

from ..._base.errors import PolicyError
from ..._formats import pam
from ..._host import conf_settings, followed
from ..._host.followed import Followed
from ..._host.view import Host
from ..._model.findings import Findings
from . import record, state, substack


def check(host: Host, auth_stack: Sequence[pam.Line], findings: Findings) -> None:
    """Report the ways to log in without a code, and the accounts that are no longer the ones that the policy named."""
    _check_bypasses(host, auth_stack, findings)
    _check_accounts(host, findings)


def _check_accounts(host: Host, findings: Findings) -> None:
    """Report a damaged record, and each user and group in it that was renamed or has vanished."""
    try:
        stored = record.read(host)
    except PolicyError as error:
        findings.add("record_damaged", str(error), "Correct that, and apply the policy again.")
        return
    if stored.is_damaged:
        problem = f"{record.PATH} is damaged or missing, so the second factor cannot follow a renamed account."
        findings.add("record_damaged", problem, "Apply the policy again, which rebuilds it.")
        return

    for user in [*stored.users, *stored.secrets]:
        _check_renamed_user(host, user, findings)
    if stored.groups:
        asked_groups = substack.read(host).group_names
        for group in stored.groups:
            _check_renamed_group(host, group, asked_groups, findings)
    for user in stored.users:
        if followed.has_vanished(host, user, is_group=False):
            problem = f"The user {user.pin.name} is gone. Under a new name and id, they may not be asked for a code."
            findings.add("second_factor_renamed", problem, _vanished_hint(user))
    for group in stored.groups:
        if followed.has_vanished(host, group, is_group=True):
            problem = f"The group {group.pin.name} is gone, so its members may not be asked for a code."
            findings.add("second_factor_renamed", problem, _vanished_hint(group))


def _check_renamed_user(host: Host, stored_user: Followed, findings: Findings) -> None:
    """Report a user whose id has another name now."""
    user = followed.look_up_again(host, stored_user, is_group=False)
    if user.is_renamed:
        problem = (
            f"{followed.describe_rename(user, is_group=False)} The second factor treats {user.current_name} as"
            f" {user.pin.name}."
        )
        hint = f"After a rename, write the new name in second_factor. After a reuse, remove {user.pin.name} from it."
        findings.add("second_factor_renamed", problem, hint)


def _check_renamed_group(host: Host, stored_group: Followed, asked_groups: Sequence[str], findings: Findings) -> None:
    """Report a group whose id has a name that the PAM rules do not have yet."""
    group = followed.look_up_again(host, stored_group, is_group=True)
    if group.id is not None and group.current_name not in asked_groups:
        # The name in the rules may be from an earlier rename, and not the one in the policy.
        old_pin = group.pin._replace(name=stored_group.current_name)
        rename = followed.describe_rename(group._replace(pin=old_pin), is_group=True)
        hint = "Apply the policy again, which follows the group's id. Then write the new name in second_factor."
        findings.add("second_factor_renamed", f"{rename} Its members may not be asked for a code.", hint)


def _vanished_hint(account: Followed) -> str:
    hint = "Write its new name in second_factor, or remove the old one."
    if account.is_local:
        return hint
    return f"Check that the directory answers. If it does: {hint}"


def _check_bypasses(host: Host, auth_stack: Sequence[pam.Line], findings: Findings) -> None:
    """Report each way to log in without the code that Cockpit's auth stack asks for, unless the policy allows it."""
    # The PAM lines that ask for a code. With none, nothing is reported.
    entries = [line for line in auth_stack if line.module in pam.SECOND_FACTORS]
    bypasses = _bypasses_to_report(host, entries)
    for entry in entries:
        for name, description in bypasses.items():
            if name not in state.accepted_bypasses(host):
                problem = f"{description} skip the second factor {entry.module}, which is in PAM's auth stack."
                findings.add("second_factor_bypassed", problem, state.BYPASS_HINTS[name] + ".")
        if "nullok" in entry.arguments:
            problem = f"{entry.module} has nullok, so anyone who has no secret logs in with no code."
            findings.add("second_factor_bypassed", problem, "Remove nullok, or use the key second_factor.")


def _bypasses_to_report(host: Host, entries: Sequence[pam.Line]) -> Dict[str, str]:
    """Return a description of each login method that skips these second-factor entries, by the method's name.

    SUSE ships an entry that asks only the users who have set up a code. For such a voluntary second factor, only
    Kerberos and certificate logins count, and only if they work now. For a required one, Kerberos counts even before
    the host has a keytab.
    """
    bypasses = state.open_bypasses(host)
    is_voluntary = all("no_usersfile_okay" in entry.arguments for entry in entries)
    if is_voluntary:
        return {name: text for name, text in bypasses.items() if name in ("kerberos", "certificate")}
    if conf_settings.in_force(host).get(("negotiate", "action")) != "none":
        return {**bypasses, "kerberos": bypasses.get("kerberos", "Kerberos logins, once there is a keytab,")}
    return bypasses
