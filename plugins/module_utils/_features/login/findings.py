# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The audit's checks of the PAM rules that limit who can log in to Cockpit."""

from typing import Sequence

from ..._base.errors import PolicyError
from ..._base.values import short_list
from ..._catalog import managed_files
from ..._formats import marker, pam
from ..._host import conf_settings, pam_files
from ..._host.view import Host
from ..._model.findings import Findings
from ..second_factor import state as second_factor_state
from . import access_file, denied_ids

ALLOW_LISTS = (managed_files.ALLOWED_USERS, managed_files.ALLOWED_GROUPS, managed_files.ALLOWED_ADDRESSES)
SCHEMES_THAT_SKIP_AUTH = {"negotiate", "tls-cert"}  # Kerberos and certificate logins


def check(host: Host, auth_stack: Sequence[pam.Line], account_stack: Sequence[pam.Line], findings: Findings) -> None:
    """Report the lists that Cockpit's PAM stacks no longer use, or that some logins skip.

    If logins are limited by address, also note that the audit cannot know who connects from there.
    """
    _check_lost_entries(host, auth_stack, account_stack, findings)
    _check_skipped_lists(host, auth_stack, account_stack, findings)
    _check_record(host, findings)
    networks = access_file.admitted_networks(host.text(managed_files.ALLOWED_ADDRESSES))
    if networks:
        findings.add_uncertainty(
            f"Cockpit admits logins only from {short_list(networks)}. Who can connect from there is not known."
        )


def _check_record(host: Host, findings: Findings) -> None:
    """Report a record of the denied user ids that cannot be read."""
    try:
        is_damaged = denied_ids.read_record(host).is_damaged
    except PolicyError as error:
        findings.add("record_damaged", str(error), "Correct that, and apply the policy again.")
        return
    if is_damaged:
        problem = f"{denied_ids.RECORD} is damaged or missing, so deny_users cannot follow a renamed account."
        findings.add("record_damaged", problem, "Apply the policy again, which rebuilds it.")


def _check_lost_entries(
    host: Host, auth_stack: Sequence[pam.Line], account_stack: Sequence[pam.Line], findings: Findings
) -> None:
    """Report the allow lists and the second factor that we installed, but that Cockpit's PAM file no longer uses.

    An upgrade of Cockpit may replace the edited PAM file with the package's own.
    """
    # A rule names its list in an argument such as file=PATH or accessfile=PATH.
    used_paths = set()
    for line in account_stack:
        for argument in line.unquoted_arguments:
            _name, _equals, value = argument.partition("=")
            used_paths.add(value)

    lost_paths = []
    for path in ALLOW_LISTS:
        if marker.read(path, host.text(path)) and path not in used_paths:
            lost_paths.append(path)
    if _second_factor_is_lost(host, auth_stack):
        lost_paths.append(managed_files.SECOND_FACTOR_STACK)

    if lost_paths:
        problem = (
            f"{pam_files.ETC}/cockpit no longer uses {', '.join(lost_paths)}, as after an upgrade that replaced it."
        )
        findings.add("pam_entries_lost", problem, "Apply the policy again.")


def _second_factor_is_lost(host: Host, auth_stack: Sequence[pam.Line]) -> bool:
    """Return True if our second factor's PAM file is installed, but its first rule is not in Cockpit's auth stack."""
    path = managed_files.SECOND_FACTOR_STACK
    entries = [line for line in pam.parse(path, host.text(path)) if line.kind]
    if not second_factor_state.installed_marker(host) or not entries:
        return False
    return entries[0] not in auth_stack


def _check_skipped_lists(
    host: Host, auth_stack: Sequence[pam.Line], account_stack: Sequence[pam.Line], findings: Findings
) -> None:
    """Report each pam_listfile entry that is only in the auth stack, if some login method never runs that stack."""
    account_entries = [(line.module, line.arguments) for line in account_stack]
    for line in auth_stack:
        if line.module != "pam_listfile.so" or (line.module, line.arguments) in account_entries:
            continue
        if SCHEMES_THAT_SKIP_AUTH.intersection(conf_settings.login_schemes(host)):
            problem = f"Kerberos and certificate logins skip the auth entry pam_listfile.so {' '.join(line.arguments)}."
            findings.add("login_gate_bypassed", problem, "Give the list under 'login', which uses the account stack.")
