# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the applications tell the features that hand them out or ask about them."""

from typing import AbstractSet, Iterable, List, NamedTuple, Sequence

from ..._base import values
from ..._base.errors import most_similar
from ..._catalog import catalog
from ..._engine.feature import PolicyCheck
from ..._host.view import Host


class DefinedApplications(NamedTuple):
    """The request that says, with no host, which applications the policy defines."""

    names: Sequence[str]
    aliases: AbstractSet[str]  # the sudoers alias of each name
    is_valid: bool  # if not, a name that seems to be missing may only be misspelt in its definition


class PlannedApplications(NamedTuple):
    """The request that says what became of the applications on this host."""

    skipped: Sequence[str]  # the names of those whose scripts this host lacks
    is_complete: bool  # whether all of the policy's applications were planned, and not just one by its module


def skipped_aliases(host: Host) -> List[str]:
    """Return the sudoers aliases of the applications that this run skips, as their api_dir has no executable."""
    aliases = []
    for request in host.requests(PlannedApplications):
        aliases += [catalog.alias_for_name(name) for name in request.skipped]
    return aliases


def warn_of_undefined(check: PolicyCheck, used_names: Iterable[str]) -> None:
    """Warn of each name, as APPLICATION or APPLICATION.TASK, whose application the policy does not define.

    It is not an error, because a package or the application module may define the application on a host. Command lines
    are not checked.
    """
    defined = DefinedApplications(names=(), aliases=frozenset(), is_valid=True)  # if the policy does not set the key
    for request in check.requests(DefinedApplications):
        defined = request
    if not defined.is_valid:
        return

    for name in used_names:
        application = name.partition(".")[0]  # a task is named APPLICATION.TASK
        is_command_line = name.startswith(("/", "cockpit-task ")) or " " in application
        if is_command_line or catalog.alias_for_name(application) in defined.aliases:
            continue
        warning = (
            f"{values.origin(name)}: {name!r} is no application of this policy, so a host that does not have it from"
            " elsewhere will refuse it."
        )
        meant = most_similar(name, defined.names, cutoff=0.6)
        if meant:
            warning += f" Did you mean {meant!r}?"
        check.warnings.append(warning)
