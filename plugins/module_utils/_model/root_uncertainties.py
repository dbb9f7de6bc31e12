# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What may give a person root, although the model cannot decide whether it does."""

from typing import Iterator

from .._catalog import task_entries
from . import escalation
from .person import Person
from .sudo.rights import UserRules


def uncertainties(person: Person) -> Iterator[str]:
    """Yield a note for each of the person's sudo rules and settings that may or may not amount to root."""
    for _sudo, user_rules in person.rules_by_sudo:
        screened = escalation.screen(person.access, user_rules.rights, person.access.root)
        for rule in screened.with_free_arguments:
            command = task_entries.readable_command(person.host, rule.command)
            if " " not in command:
                command += " *"  # in sudoers, a program without arguments allows any
            yield f"{rule.via} leaves the arguments of '{command}' free, which may amount to root."

        default_targets = {setting.value for setting in user_rules.settings if setting.name == "runas_default"}
        for name in default_targets - {"root"}:
            yield f"runas_default is {name} for some people, but rules that name no target were taken to run as root."

        if user_rules.rights.rules and not _has_secure_path(user_rules) and not person.has_root:
            yield "Some people have no secure_path, so a script that sudo runs for them may run programs of theirs."


def _has_secure_path(user_rules: UserRules) -> bool:
    """Return True if the person's last Defaults line that mentions secure_path turns it on. With none, it is off."""
    for setting in reversed(user_rules.settings):
        if setting.name == "secure_path":
            return setting.is_on
    return False
