# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The options that steer a run, as opposed to the keys that say who may do what."""

from typing import NamedTuple, Optional

from .._base import values
from .._base.fields import Maybe, Record, Scalar, flag
from .._transaction.files import Relabel, keep_label

FEWEST_SECONDS = 5
MOST_SECONDS = 86400


def _parse_confirm_within(where: str, value: object) -> int:
    """Check the option at `where`: either 0, for no confirmation, or a number of seconds within the limits."""
    if values.integer(where, value, 0, MOST_SECONDS) == 0:
        return 0
    return values.integer(where, value, FEWEST_SECONDS, MOST_SECONDS)


class RunSettings(Record):
    """The options as a user gives them."""

    prune = Maybe(
        flag(
            "With V(true), a key that is not set counts as empty, so that alone takes back all that the policy wrote."
            " Only what C(conf) merged stays. When it is unset, the run warns of files that remain from such a key, and"
            " with V(false) it says nothing."
        )
    )
    confirm_within = Scalar(
        _parse_confirm_within,
        0,
        "Seconds, from 5 to 86400, after which the host undoes a change by itself unless it is confirmed. With V(0) a"
        " change is final at once.",
        "int",
    )
    change_id = Scalar(
        values.regex_parser(r"[\w.:+/@-]{0,100}", "cannot name a change. Use up to 100 letters, digits and '._:+/@-'."),
        "",
        "A name for the change, by which M(cockpit_fleet.access.transaction) finds it. By default one is made up.",
    )
    allow_lockout = flag(
        "Go ahead even if the connecting account would lose root, or newly need a password or a terminal for it, or if"
        " nobody could log in to Cockpit."
    )
    restart = flag(
        "Whether to restart Cockpit when a change needs it. A restart ends all live sessions. With V(false) the restart"
        " is deferred, and the next run with V(true) carries it out.",
        default=True,
    )


class RunMode(NamedTuple):
    """How one run behaves: the user's settings, and what Ansible or the calling program adds to them."""

    check_mode: bool = False
    diff: bool = False
    restart: Optional[bool] = True  # with None, the run neither restarts Cockpit nor defers a restart
    allow_lockout: bool = False
    confirm_within: int = 0
    change_id: str = ""
    # An independent change is not undone with an unconfirmed change before it, and is kept in a history of its own.
    is_independent: bool = False
    relabel: Relabel = keep_label  # gives a new file the SELinux label of the path to which it will be moved
