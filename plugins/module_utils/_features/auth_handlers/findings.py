# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The audit's checks of the login handlers that we installed."""

import re
import shlex
from typing import List

from ..._formats import systemd
from ..._host import cockpit
from ..._host.view import Host
from ..._model import root_equivalent
from ..._model.findings import Findings

# The line of a handler's unit that starts it. The group is the command line.
EXEC_START = re.compile(r"(?m)^ExecStart=-(.*)$")


def check(host: Host, findings: Findings) -> None:
    """Report each login handler that someone other than root can change, or that SELinux blocks Cockpit from using."""
    for unit_path in host.files_in(systemd.UNITS):
        command = _handler_command(host, unit_path)
        if not command:
            continue
        if host.disk.is_program(command[0]):
            for path in root_equivalent.files_named(host, command):
                weakness = host.disk.writable_by_others(path)
                if weakness:
                    problem = f"The handler in {unit_path} decides logins as root, but {weakness}."
                    findings.add("writable_by_others", problem, "Let only root write it.")
        if cockpit.is_confined(host):
            findings.add("conf_ignored", f"{cockpit.CONFINED_PROBLEM.cause}.", cockpit.CONFINED_PROBLEM.hint)


def _handler_command(host: Host, unit_path: str) -> List[str]:
    """Return the words of the command that a handler's unit runs. The list is empty for any other unit."""
    if "/cockpit-access-auth-" not in unit_path:
        return []
    match = EXEC_START.search(host.text(unit_path))
    if not match:
        return []
    return shlex.split(match.group(1))
