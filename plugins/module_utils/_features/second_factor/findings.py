# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The audit's checks of the second factor, whoever configured it."""

from typing import Dict, Sequence

from ..._formats import pam
from ..._host import conf_settings
from ..._host.view import Host
from ..._model.findings import Findings
from . import state


def check(host: Host, auth_stack: Sequence[pam.Line], findings: Findings) -> None:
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
