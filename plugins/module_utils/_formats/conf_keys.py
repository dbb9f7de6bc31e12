"""The settings that Cockpit reads from cockpit.conf, and how each is spelled there."""

import re
from typing import Callable, Dict, Optional

from .._base import values
from .._base.errors import did_you_mean, nearest
from .cockpit_conf import KEY

Speller = Callable[[str, object], str]
Wanted = Dict[str, Optional[Dict[str, Optional[str]]]]  # None removes a section or a key

SCHEME = r"[A-Za-z0-9][A-Za-z0-9._-]*"
RAW = "For a key newer than this collection, give its value as {raw: VALUE}."


def _boolean(where: str, value: object) -> str:
    return "true" if values.boolean(where, value) else "false"


def _number(low: int, high: int) -> Speller:
    return lambda where, value: str(values.integer(where, value, low, high))


def _action(where: str, value: object) -> str:
    return values.choice(where, value, ("none", "remote-login-ssh"))


def _header_name(where: str, value: object) -> str:
    return values.matching(where, value, r"[A-Za-z0-9_-]+", "is not the name of an HTTP header. Give the name alone.")


def _origins(where: str, value: object) -> str:
    cure = "is not an origin. Write scheme://host or scheme://host:port, with no path and no final '/'."
    origins = values.texts(where, value, r",\s")
    return " ".join(values.matching(where, origin, r"\*|[A-Za-z*]+://[^/\s'\",]+", cure) for origin in origins)


def _max_startups(where: str, value: object) -> str:
    found = re.fullmatch(r"([0-9]{1,9}):([0-9]{1,9}):([0-9]{1,9})", str(value).strip())
    if found and int(found.group(1)) <= int(found.group(3)) and 1 <= int(found.group(2)) <= 100:
        return found.group()
    if re.fullmatch(r"[0-9]{1,9}", str(value).strip()) and int(str(value)) < 3600:
        return str(int(str(value)))
    raise values.refused(
        where,
        value,
        "is neither a count under 3600 nor 'start:rate:full' with start <= full and a rate of 1 to 100."
        " Quote the second form, or YAML reads it as one large number.",
    )


SCHEME_KEYS: Dict[str, Speller] = {
    "action": _action,
    "command": values.text,
    "UnixPath": values.path,
    "timeout": _number(1, 900),
    "response-timeout": _number(1, 900),
}
SECTIONS: Dict[str, Dict[str, Speller]] = {
    "WebService": {
        "Origins": _origins,
        "ProtocolHeader": _header_name,
        "ForwardedForHeader": _header_name,
        "LoginTitle": values.text,
        "LoginTo": _boolean,
        "RequireHost": _boolean,
        "AllowMultiHost": _boolean,
        "MaxStartups": _max_startups,
        "AllowUnencrypted": _boolean,
        "ClientCertAuthentication": _boolean,
        "UrlRoot": values.text,
        "Shell": values.text,
        "CustomLoginPage": values.text,
    },
    "Session": {"Banner": values.path, "IdleTimeout": _number(0, 240), "WarnBeforeConnecting": _boolean},
    "OAuth": {"URL": values.text, "TokenParam": values.text, "ErrorParam": values.text},
    "Log": {"Fatal": values.text},
    "Ssh-Login": {**SCHEME_KEYS, "host": values.text, "connectToUnknownHosts": _boolean, "allowUnknown": _boolean},
    **dict.fromkeys(("basic", "negotiate", "tls-cert", "bearer"), SCHEME_KEYS),
}
SPELLINGS = {name.lower(): name for name in SECTIONS}


def section_name(name: str) -> str:
    return SPELLINGS.get(name.lower(), name)


def keys_of(section: str) -> Dict[str, Speller]:
    """Any other section is an authentication scheme of the user's own."""
    return SECTIONS.get(section_name(section), SCHEME_KEYS)


def is_scheme(section: str) -> bool:
    return keys_of(section) is SCHEME_KEYS


def key_name(section: str, key: str) -> Optional[str]:
    return next((known for known in keys_of(section) if known.lower() == key.lower()), None)


def is_boolean(section: str, key: str) -> bool:
    return keys_of(section).get(key_name(section, key) or "") is _boolean


def read(option: str, value: object) -> Wanted:
    wanted: Wanted = {}
    for written, body in values.mapping(option, value).items():
        section = section_name(written.strip())
        if section.lower() in map(str.lower, wanted):
            raise values.refused(option, written, "is given twice, in different letter case. Join the two.")
        wanted[section] = None if values.is_empty(body) else _read_section(option, section, body)
    return wanted


def _read_section(option: str, section: str, body: object) -> Dict[str, Optional[str]]:
    where = f"{option}.{section}"
    values.matching(option, section, SCHEME, "cannot name a section. Use letters, digits, '.', '_' and '-'.")
    given = values.mapping(where, body)
    lookalike = "" if section in SECTIONS else nearest(section, SECTIONS, cutoff=0.8)
    if lookalike and not any(isinstance(value, dict) for value in given.values()):
        cure = f"Did you mean {lookalike!r}? For a scheme of your own, give one value as {{raw: VALUE}}."
        raise values.refused(option, section, f"is not a section that Cockpit knows. {cure}")
    settings: Dict[str, Optional[str]] = {}
    for written, value in given.items():
        key = key_name(section, written) or written
        if key.lower() in map(str.lower, settings):
            raise values.refused(where, written, "is given twice, in different letter case. Keep one.")
        settings[key] = None if values.is_empty(value) or value == [] else _spell(where, section, key, value)
    return settings


def _spell(where: str, section: str, key: str, value: object) -> str:
    if isinstance(value, dict) and list(value) == ["raw"] and KEY.fullmatch(key):
        verbatim = value["raw"]
        return _boolean(where, verbatim) if isinstance(verbatim, bool) else values.text(f"{where}.{key}", verbatim)
    if key not in keys_of(section):
        raise values.refused(where, key, f"is not a key that Cockpit reads there. {advice(section, key)} {RAW}")
    return keys_of(section)[key](f"{where}.{key}", value)


def advice(section: str, key: str) -> str:
    """What to do about an unknown key."""
    for other, keys in SECTIONS.items():
        match = nearest(key, keys, cutoff=0.9)
        if match and not nearest(key, keys_of(section), cutoff=0.9):
            return f"{match} belongs in {'a scheme such as basic' if match in SCHEME_KEYS else other}."
    return did_you_mean(key, keys_of(section))
