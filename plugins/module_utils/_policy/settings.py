"""The options that steer a run, as opposed to saying who may do what."""

from .._base import values
from .._base.fields import Maybe, Record, Scalar, flag


def _seconds(where: str, value: object) -> int:
    return values.integer(where, value, 5, 86400) if values.integer(where, value, 0, 86400) else 0


class Settings(Record):
    prune = Maybe(
        flag(
            "With V(true), a key that is not set counts as empty, so that alone takes back all that the policy wrote."
            " Only what C(conf) merged stays. When it is unset, the run warns of files that remain from such a key, and"
            " with V(false) it says nothing."
        )
    )
    confirm_within = Scalar(
        _seconds,
        0,
        "Seconds, from 5 to 86400, after which the host undoes a change by itself unless it is confirmed. With V(0) a"
        " change is final at once.",
        "int",
    )
    change_id = Scalar(
        values.pattern(r"[\w.:+/@-]{0,100}", "cannot name a change. Use up to 100 letters, digits and '._:+/@-'."),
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
