# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The settings that Cockpit reads from cockpit.conf.

Each setting is a field whose parser checks a value from the policy and returns the text to write into the file.
"""

import re
from typing import Callable, Dict, List, Optional

from .._base import values
from .._base.errors import did_you_mean, most_similar
from .._base.fields import Scalar

Setting = Scalar[str]

ACTIONS = ("none", "remote-login-ssh")
ORIGIN = r"\*|[A-Za-z*]+://[^/\s'\",]+"  # a lone *, or scheme://host with an optional port and no path
# YAML reads an unquoted 10:30:60 as a number in base 60, so a count from here on is probably that mistake.
SMALLEST_BASE_60_TRIPLE = 3600
VERY_SIMILAR = 0.9  # on a scale of similarity from 0 to 1


def _boolean(description: str) -> Setting:
    """Declare a setting that is true or false."""
    return Scalar(_parse_boolean, "", description, "bool")


def _number(low: int, high: int, description: str) -> Setting:
    """Declare a setting that is a whole number from `low` to `high`."""

    def parse(where: str, value: object) -> str:
        return str(values.integer(where, value, low, high))

    return Scalar(parse, "", f"{description} From {low} to {high}.", "int")


def _text(description: str, parse: Callable[[str, object], str] = values.text) -> Setting:
    """Declare a setting that is a line of text."""
    return Scalar(parse, "", description)


def _parse_boolean(where: str, value: object) -> str:
    """Parse a boolean of the policy, and return it as cockpit.conf spells it: "true" or "false"."""
    if values.boolean(where, value):
        return "true"
    return "false"


def _parse_action(where: str, value: object) -> str:
    """Parse the `action` of an authentication scheme, which must be one of ACTIONS."""
    return values.choice(where, value, ACTIONS)


def _parse_header_name(where: str, value: object) -> str:
    return values.matching(where, value, r"[A-Za-z0-9_-]+", "is not the name of an HTTP header. Give the name alone.")


def _parse_origins(where: str, value: object) -> str:
    """Parse a list of origins, add the forms that browsers send for them, and join them with spaces."""
    problem = "is not an origin. Write scheme://host or scheme://host:port, with no path and no final '/'."
    origins = []
    for word in values.texts(where, value, r",\s"):
        origins.append(values.matching(where, word, ORIGIN, problem))
    return " ".join(with_browser_forms(origins))


def with_browser_forms(origins: List[str]) -> List[str]:
    """Return the origins, followed by the forms in which a browser would send them, where those differ.

    A browser never sends a default port, and it sends the scheme of the page, never ws or wss. The schemes are
    converted only if all origins are ws or wss, because no browser could connect otherwise.
    """
    has_only_websockets = all(origin.startswith(("ws:", "wss:")) for origin in origins)
    result = list(origins)
    seen = set(origins)
    for origin in origins:
        if has_only_websockets:
            origin = re.sub("^ws", "http", origin)
        # Drop :443 from https and :80 from http. Only one of the two groups matches, and the other is empty.
        without_default_port = re.sub(r"^(https://.*):443$|^(http://.*):80$", r"\1\2", origin)
        if without_default_port not in seen:
            seen.add(without_default_port)
            result.append(without_default_port)
    return result


def _parse_max_startups(where: str, value: object) -> str:
    """Parse a count, or "start:rate:full" as in sshd's MaxStartups.

    A count of 3600 or more is refused: it is probably an unquoted triple that YAML read as a number in base 60.
    """
    text = str(value).strip()
    if re.fullmatch(r"[0-9]{1,9}:[0-9]{1,9}:[0-9]{1,9}", text):
        start, rate, full = text.split(":")
        if int(start) <= int(full) and 1 <= int(rate) <= 100:
            return text
    if re.fullmatch(r"[0-9]{1,9}", text):
        count = int(str(value))
        if count < SMALLEST_BASE_60_TRIPLE:
            return str(count)
    raise values.invalid(
        where,
        value,
        "is neither a count under 3600 nor 'start:rate:full' with start <= full and a rate of 1 to 100."
        " Quote the second form, or YAML reads it as one large number.",
    )


# The keys of a section that configures an authentication scheme.
SCHEME_KEYS = {
    "action": Scalar(_parse_action, "", "Turns the scheme off, or sends its logins over SSH.", choices=ACTIONS),
    "command": _text("A program that verifies logins. It does not run as root."),
    "UnixPath": _text("The socket of a service that verifies logins.", values.path),
    "timeout": _number(1, 900, "Seconds that verifying may take."),
    "response-timeout": _number(1, 900, "Seconds that a person has to answer a prompt."),
}
SECTIONS: Dict[str, Dict[str, Setting]] = {
    "WebService": {
        "Origins": Scalar(_parse_origins, "", "The only addresses under which a session opens.", "list"),
        "ProtocolHeader": _text("The header in which a proxy names the client's protocol.", _parse_header_name),
        "ForwardedForHeader": _text("The header in which a proxy names the client's address.", _parse_header_name),
        "LoginTitle": _text("The login page's title."),
        "LoginTo": _boolean('Whether "Connect to" logs in to other hosts.'),
        "RequireHost": _boolean("Whether the login page asks for a host."),
        "AllowMultiHost": _boolean("Whether one session may connect to several hosts."),
        "MaxStartups": _text(
            "How many logins may be under way, as a count or V(start:rate:full).", _parse_max_startups
        ),
        "AllowUnencrypted": _boolean("Whether plain HTTP is served."),
        "ClientCertAuthentication": _boolean("Whether a client's certificate logs in."),
        "UrlRoot": _text("The path under which a proxy serves Cockpit."),
        "Shell": _text("The page to serve in place of Cockpit's shell."),
        "CustomLoginPage": _text("A folder with a login page of your own."),
    },
    "Session": {
        "Banner": _text("A file to show on the login page.", values.path),
        "IdleTimeout": _number(0, 240, "Idle minutes after which a session ends, or V(0) for never."),
        "WarnBeforeConnecting": _boolean("Whether to warn before connecting to another host."),
    },
    "OAuth": {
        "URL": _text("Where the login page sends people for a token."),
        "TokenParam": _text("The parameter that brings the token back."),
        "ErrorParam": _text("The parameter that brings an error back."),
    },
    "Log": {"Fatal": _text("The kinds of log message that end Cockpit, before version 228.")},
    "Ssh-Login": {
        **SCHEME_KEYS,
        "host": _text("The host to which V(remote-login-ssh) logs in."),
        "connectToUnknownHosts": _boolean("Whether a host whose key is unknown may be reached, before Cockpit 326."),
        "allowUnknown": _boolean("An older name of C(connectToUnknownHosts)."),
    },
    **dict.fromkeys(("basic", "negotiate", "tls-cert", "bearer"), SCHEME_KEYS),
}
SECTION_NAMES = {name.lower(): name for name in SECTIONS}


def section_name(name: str) -> str:
    """Return a section's name in the letter case of Cockpit's manual. An unknown name is returned unchanged."""
    return SECTION_NAMES.get(name.lower(), name)


def keys_of(section: str) -> Dict[str, Setting]:
    """Return the settings of a section by key. An unknown section is taken for a custom authentication scheme."""
    return SECTIONS.get(section_name(section), SCHEME_KEYS)


def is_scheme(section: str) -> bool:
    """Return True if the section configures an authentication scheme, built in or custom."""
    return keys_of(section) is SCHEME_KEYS


def key_name(section: str, key: str) -> Optional[str]:
    """Return a key in the letter case of Cockpit's manual, or None if the section has no such key."""
    for name in keys_of(section):
        if name.lower() == key.lower():
            return name
    return None


def is_boolean(section: str, key: str) -> bool:
    """Return True if Cockpit knows the key and reads its value as true or false."""
    name = key_name(section, key)
    return name is not None and keys_of(section)[name].kind == "bool"


def hint_for_unknown_key(section: str, key: str) -> str:
    """Return a hint for a key that the section does not have: the section where it belongs, or the keys to use."""
    own_keys = keys_of(section)
    if most_similar(key, own_keys, cutoff=VERY_SIMILAR):
        return did_you_mean(key, own_keys)
    for other_section, other_keys in SECTIONS.items():
        similar_key = most_similar(key, other_keys, cutoff=VERY_SIMILAR)
        if similar_key in SCHEME_KEYS:
            return f"{similar_key} belongs in a scheme such as basic."
        if similar_key:
            return f"{similar_key} belongs in {other_section}."
    return did_you_mean(key, own_keys)


def is_true(value: str) -> bool:
    """Return True if Cockpit reads this value in cockpit.conf as true. It reads any other word as false."""
    return value.lower() in ("yes", "true", "1")
