# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Check that a host can give a grant, and can end it."""

from typing import List

from ..._base import values
from ..._catalog import catalog
from ..._host import names, overrides, polkit_files
from ..._host.sudo import program
from ..._host.view import Host
from ..applications import state as application_state
from ..locked_users import state as lock_state
from .state import Grant


def _missing_applications(host: Host, grant: Grant) -> List[str]:
    """Return the grant's applications that the host lacks, except those that the policy skips on this host."""
    host_catalog = catalog.Catalog.for_host(host)
    skipped = application_state.skipped_aliases(host)
    missing = []
    for name in grant.applications:
        if not host_catalog.find(name) and catalog.alias_for_name(name) not in skipped:
            missing.append(name)
    return missing


def check_stored(host: Host, grant: Grant) -> List[str]:
    """Return a warning for each application that the host lacks, in a grant that an earlier run gave."""
    warnings = []
    for name in _missing_applications(host, grant):
        warnings.append(f"The grant {grant.name} names {name!r}, which this host lacks, so that grants nothing.")
    return warnings


def check_requested(grant: Grant, host: Host) -> List[str]:
    """Return the warnings about a grant that this run gives. Raise PolicyError if the host cannot give or end it."""
    missing = _missing_applications(host, grant)
    if missing:
        raise catalog.Catalog.for_host(host).unknown_name_error(missing[0])

    warnings = list(names.unknown_name_warnings(host, grant.people))
    locked_names = lock_state.names_of(lock_state.all_locks(host))
    for name in grant.users:
        if names.resolve(host, name, is_group=False).name in locked_names:
            warnings.append(f"{values.origin(name)}: {name} is locked, so this grants nothing. Lift the lock first.")

    if grant.end and not host.has_systemd():
        hint = "needs systemd, which this host does not run: nothing would end it. Leave it out, and revoke by hand."
        raise values.invalid(values.origin(grant.until), grant.until, hint)
    if grant.superuser and not _has_working_bridge(host):
        warnings.append(
            f"The grant {grant.name} cannot be used in Cockpit, which here works with neither sudo nor pkexec."
            " Give superuser.bridges one that works: before sudo-rs 0.2.11, that is pkexec."
        )
    return warnings


def _has_working_bridge(host: Host) -> bool:
    """Return True if Cockpit can turn on administrative access through sudo or through pkexec."""
    bridges = overrides.bridge_programs(host)
    if "sudo" in bridges and program.dialect(host).has_askpass:
        return True
    return "pkexec" in bridges and polkit_files.is_installed(host)
