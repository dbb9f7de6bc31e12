# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The options under the policy's `reauthorize`."""

from typing import Iterator

from ..._base import values
from ..._base.errors import PolicyError
from ..._base.fields import ListOf, Nested, Record, RuleMembers, Scalar, flag, words
from ..._formats import conf_keys
from ..._host import polkit_files
from . import pam_entries

DEFAULT_RESULT = "auth_self"
RESULTS = (DEFAULT_RESULT, "auth_self_keep")

# Two or more words with dots between them, as in org.freedesktop.login1.reboot.
_parse_action = values.regex_parser(
    r"[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)+", "is not a polkit action. Take its id from pkaction, with no wildcard."
)
# A number with up to four digits before the point, and up to six after it.
_parse_minutes = values.regex_parser(
    r"[0-9]{1,4}(\.[0-9]{1,6})?", "is not a time. Give minutes, from 0 to 9999; a fraction is allowed."
)


def _parse_result(where: str, value: object) -> str:
    return values.choice(where, value, RESULTS)


class PolkitRuleOptions(RuleMembers):
    """One rule that lets people take some polkit actions with their own password."""

    actions = words(_parse_action, "The ids of polkit's actions.", r",\s")
    result = Scalar(
        _parse_result, DEFAULT_RESULT, "Whether polkit asks each time, or once in five minutes.", choices=RESULTS
    )
    allow_root_equivalent = flag("Accept an action that amounts to root.")

    def validate(self) -> Iterator[PolicyError]:
        """Yield an error if the rule has no actions or is for nobody, and for each root action that is not accepted."""
        # auth_self gives the action to people whom polkit would otherwise refuse, so a rule has to say whom it is for.
        if self.is_valid and not (self.actions and self.people):
            yield PolicyError(f"{self.where}: applies to nothing. Give it actions, and users or groups.")
        if self.allow_root_equivalent:
            return
        for action in self.actions:
            if action in polkit_files.ROOT_ACTIONS:
                hint = "amounts to root. Remove it, or set allow_root_equivalent: true."
                yield values.invalid(values.origin(action), action, hint)


class ReauthorizeOptions(Record):
    """When sudo, Cockpit, polkit and PAM services ask for the password again."""

    sudo_timeout = Scalar(_parse_minutes, "", "The minutes for which sudo remembers a password.", "float")
    idle_timeout = conf_keys.SECTIONS["Session"]["IdleTimeout"]
    polkit = ListOf(Nested(PolkitRuleOptions), "Rules that let people take polkit's actions with their own password.")
    services = words(
        pam_entries.parse_service_name,
        "The PAM services that get the entries of M(cockpit_fleet.access.pam_reauthorize).",
        r",\s",
    )
