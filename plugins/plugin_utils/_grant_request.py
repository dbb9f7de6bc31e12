# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read the cockpit_grant_* variables of the grant and revoke playbooks, with no host."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from ..module_utils._base import times, values
from ..module_utils._base.errors import Errors, PolicyError, most_similar
from ..module_utils._base.fields import Layer, agreed_value
from ..module_utils._features.grants.options import GrantOptions, parse_name
from ._action import Result
from ._host_selection import HOSTS_VARIABLE
from ._step_context import StepContext, refuse_split_value
from ._variables import Variables

PREFIX = "cockpit_grant_"
ACCESS_KEYS = ("users", "groups", "applications", "login", "superuser", "sudo", "reason")
KEYS = ("name", *ACCESS_KEYS, "duration", "until")
# A variable that starts with one of these was meant for the grant playbook.
LIKELY_PREFIXES = (PREFIX, "cockpit_grants_", "cockpit_access_grant_")

SECONDS_PER_UNIT = {"w": 7 * 86400, "d": 86400, "h": 3600, "m": 60, "s": 1}
# Each unit at most once, the largest first. Capitals are refused, because 1M could be a minute or a month.
DURATION = re.compile("".join(f"(?:(?P<{unit}>[0-9]{{1,12}}) *{unit} *)?" for unit in SECONDS_PER_UNIT))
DURATION_HINT = "Write whole numbers with the units w, d, h, m or s, as in 2h, 90m, 1h30m or 1d."
MAX_DURATION_DAYS = 366
UNTIL_EXAMPLE = "2027-01-15T18:00:00Z"
MAX_PERSON_IN_NAME = 40  # characters

LayersByKey = Mapping[str, Sequence[Layer]]


class RequestedAccess(GrantOptions):
    """Whom the grant is for and what it gives. The errors name the playbook's variables."""

    def validate(self) -> Iterator[PolicyError]:
        """Yield an error if the variables name nobody, and another if they give no access."""
        if not self.is_valid:
            return
        if not self.people:
            yield PolicyError(f"The grant names nobody. Set {PREFIX}users or {PREFIX}groups.")
        if not (self.applications or self.login or self.superuser or self.sudo):
            yield PolicyError(
                f"The grant gives nothing. Set {PREFIX}applications, or set {PREFIX}login, {PREFIX}sudo"
                f" or {PREFIX}superuser to true."
            )


def read_grant(context: StepContext, start: int) -> Result:
    """Return the options of the grant module that one host's variables ask for. Raise all their errors as one.

    A duration counts from `start`, in seconds since 1970. The option `name` is left out if no variable gives it.
    """
    # These mistakes come first, because they would also show up as a missing value.
    refuse_split_value(
        context, f"""Leave out the spaces in a list, and quote a text twice, as in: -e '{PREFIX}reason="disk full"'"""
    )
    _refuse_misspelt_variables(context.task_vars)
    layers = _read_layers(context, KEYS)

    errors = Errors()
    name = agreed_value(layers.get("name", ()), _parse_name, "", errors)
    access = RequestedAccess({key: layers[key] for key in ACCESS_KEYS if key in layers}, errors)
    until = _read_end(layers, start, errors)
    errors.raise_if_any()

    options: Result = {
        "users": [str(user) for user in access.users],
        "groups": [str(group) for group in access.groups],
        "applications": [str(application) for application in access.applications],
        "login": access.login,
        "superuser": access.superuser,
        "reason": str(access.reason),
        "until": until,
    }
    if access.sudo:
        options["sudo"] = True
    if name:
        options["name"] = str(name)
    return options


def read_name_to_revoke(context: StepContext) -> str:
    """Return the name of the grant to revoke. No other variable is read, so that none can prevent a revoke."""
    example = f"-e {PREFIX}name=night-shift"
    refuse_split_value(context, f"Give one name, as in: {example}")
    layers = _read_layers(context, ["name"])
    if not layers:
        raise PolicyError(f"{PREFIX}name is not set. Give the name that the grant playbook printed, as in: {example}")
    errors = Errors()
    name = agreed_value(layers["name"], _parse_name, "", errors)
    errors.raise_if_any()
    return str(name)


def default_name(options: Result) -> str:
    """Return a name such as "john-3f9a1c2e": the first user or group, and a digest of the grant's options.

    A grant replaces any other of the same name. With the digest, only a repeat of the same request does that.
    """
    first_person = [*options["users"], *options["groups"]][0]
    words = re.findall("[A-Za-z0-9]+", first_person.partition("@")[0])
    label = "-".join(words)[:MAX_PERSON_IN_NAME] or "grant"
    digest = hashlib.sha256(json.dumps(options, sort_keys=True).encode()).hexdigest()
    return f"{label}-{digest[:8]}"


def parse_duration(where: str, value: object) -> int:
    """Parse a duration such as 1h30m, and return it in seconds."""
    if values.is_empty(value):
        raise values.invalid(where, value, f"is empty. {DURATION_HINT}")
    text = str(value).strip()
    if text.startswith("-"):
        raise values.invalid(where, value, f"is negative. {DURATION_HINT}")
    if text.isdigit():
        raise values.invalid(where, value, f"has no unit. {DURATION_HINT}")
    match = DURATION.fullmatch(text)
    if not match:
        raise values.invalid(where, value, f"is not a duration. {DURATION_HINT}")

    seconds = 0
    for unit, number in match.groupdict(default="0").items():
        seconds += int(number) * SECONDS_PER_UNIT[unit]
    if seconds == 0:
        hint = "is zero. Give a longer time, as in 2h. To end a grant now, use the revoke playbook."
        raise values.invalid(where, value, hint)
    if seconds > MAX_DURATION_DAYS * SECONDS_PER_UNIT["d"]:
        hint = f"is more than {MAX_DURATION_DAYS} days. Shorten it, or give the date in {PREFIX}until."
        raise values.invalid(where, value, hint)
    return seconds


def _read_end(layers: LayersByKey, start: int, errors: Errors) -> str:
    """Return the end in UTC, from either the duration or `until`. If there is no valid end, add to `errors`."""
    if "duration" in layers and "until" in layers:
        duration = values.display(layers["duration"][0].value)
        until = values.display(layers["until"][0].value)
        errors.append(f"{PREFIX}duration ({duration}) and {PREFIX}until ({until}) are both set. Leave one out.")
        return ""
    if "duration" in layers:
        return times.format_time(start + agreed_value(layers["duration"], parse_duration, 0, errors))
    if "until" not in layers:
        errors.append(f"The grant has no end. Set {PREFIX}duration, as in 2h, or {PREFIX}until, as in {UNTIL_EXAMPLE}.")
        return ""

    def parse_future_end(where: str, value: object) -> str:
        end = _parse_until(where, value)
        if times.to_seconds(end) <= start:
            hint = f"is in the past: it is now {times.format_time(start)}. Give a later time, or use {PREFIX}duration."
            raise values.invalid(where, value, hint)
        return end

    return str(agreed_value(layers["until"], parse_future_end, "", errors))


def _parse_until(where: str, value: object) -> str:
    """Parse an end as the grant module does, but without its advice to leave the end out."""
    if values.is_empty(value):
        raise values.invalid(where, value, f"is empty. Give a time, as in {UNTIL_EXAMPLE}, or use {PREFIX}duration.")
    match = times.DATE_AND_TIME.match(str(value).strip())
    if match and int(match["year"]) not in times.YEARS:
        raise values.invalid(where, value, f"is not from {times.YEARS[0]} to {times.YEARS[-1]}. Check the year.")
    return times.parse_end(where, value)


def _parse_name(where: str, value: object) -> str:
    """Parse the name of a grant. An empty one is refused, because a template leaves that when its input is missing."""
    if values.is_empty(value):
        raise values.invalid(where, value, "is empty. Give the grant's name.")
    return parse_name(where, value)


def _read_layers(context: StepContext, keys: Sequence[str]) -> LayersByKey:
    """Return the templated variables of each key that is set. Raise PolicyError if one cannot be templated."""
    variables = Variables(context.task_vars, context.templar, keys, PREFIX)
    variables.errors().raise_if_any()
    return {key: variables.layers_of_key(key) for key in variables.layers}


def _refuse_misspelt_variables(names: Iterable[str]) -> None:
    """Raise PolicyError for each variable that seems meant for the grant playbook, but that it does not read."""
    known_names = [PREFIX + key for key in KEYS]
    known_names.append(HOSTS_VARIABLE)
    errors = Errors()
    for name in names:
        if name.partition("__")[0] in known_names:
            continue
        if name.startswith(LIKELY_PREFIXES):
            similar_key = most_similar(re.sub("^.*?grants?_", "", name), KEYS)
            hint = f"Remove it. After {PREFIX} comes one of: {', '.join(KEYS)}."
            if similar_key:
                hint = f"Did you mean {PREFIX}{similar_key}?"
            errors.append(f"{name} is not a variable of the grant playbook. {hint}")
        elif "ockpit" in name or "grant" in name:  # skips the slow search for most of a host's variables
            # The match must be close, because this may be another role's variable.
            similar_name = most_similar(name, known_names, cutoff=0.92)
            if similar_name:
                errors.append(f"{name} is not a variable of the grant playbook. Did you mean {similar_name}?")
    errors.raise_if_any()
