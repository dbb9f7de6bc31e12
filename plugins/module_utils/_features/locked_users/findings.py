# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The audit's check that every locked user is really locked out."""

from typing import List

from ..._host import polkit_files
from ..._model.access import Access
from ..._model.findings import Findings
from ..._model.person import Person
from . import state


def check(access: Access, findings: Findings) -> None:
    """Report each locked user who can still use Cockpit, "Connect to", sudo or polkit."""
    for user in state.locked_users(access.host):
        if not access.host.user(user.name):
            continue
        person = access.person(user.name)
        services = _services_open_to(person)
        if services:
            problem = f"{person.name} is locked, but not out of {' and '.join(services)}."
            findings.add("lock_incomplete", problem, "Lock them again.")


def _services_open_to(person: Person) -> List[str]:
    """Return the names of the services that a lock should close, but that this person can still use."""
    access = person.access
    services = []
    if person.login.methods:
        services.append("Cockpit")
    if access.logins.can_use_connect_to(person.identity):
        services.append('"Connect to"')
    # sudo is open if nothing, such as the lock in PAM, blocks one of the sudoers rules that apply.
    if any(not person.terms_of(rule).blocked_by for rule in person.rules_in_force()):
        services.append("sudo")
    has_polkit = polkit_files.is_installed(access.host) or access.host.disk.is_folder(polkit_files.LOCAL_AUTHORITY)
    if has_polkit and not access.polkit.is_locked(person.identity):
        services.append("polkit")
    return services
