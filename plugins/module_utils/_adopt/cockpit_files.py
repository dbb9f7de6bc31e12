"""cockpit.conf as `conf`, and the deny list as `login`."""

import contextlib
from typing import Iterator, List

from .._areas import login
from .._base.errors import Refusal
from .._formats import access_file, conf_keys, marker
from .._formats.cockpit_conf import Document
from .._host import cockpit, conf_settings, pam_files
from .._host.machine import Host
from .piece import Json, Piece, left_out


def of_conf(host: Host) -> Iterator[Piece]:
    document = Document(cockpit.CONF, host.content(cockpit.CONF) or b"")
    settings, in_force = conf_settings.flat(document.settings()), conf_settings.in_force(host)
    yield from [Piece(cockpit.CONF, {"conf": {}}, is_vital=True)] if settings else []  # any conf repairs the file
    for (section, key), value in settings.items():
        name, own = conf_keys.section_name(section), conf_keys.key_name(section, key) or key
        source = f"{cockpit.CONF}: [{name}] {own}"
        is_closer = (section, key) == ("ssh-login", "command") and document.has_comment(marker.line("conf"))
        is_idle_time = key == "idletimeout" and document.has_comment(marker.line("reauthorize"))
        if is_idle_time or value.startswith(cockpit.HANDLER_SOCKETS):
            yield left_out(source, "Another key of a policy keeps it.")
        elif in_force.get((section, key), "").split() != value.split():
            yield left_out(source, "Cockpit does not read it so.")
        elif not is_closer:
            yield Piece(source, {"conf": {name: {own: _typed(section, own, value)}}})


def _typed(section: str, key: str, value: str) -> object:
    field = conf_keys.keys_of(section).get(key)
    with contextlib.suppress(Refusal):
        if field and field.kind == "bool":
            return conf_keys.is_true(value)
        if field and value and field.parse(key, value) == value:
            return int(value) if field.kind == "int" else value.split() if field.kind == "list" else value
    return {"raw": value}


def of_login(host: Host) -> Iterator[Piece]:
    """With the gates that a policy wrote, which a `login` without them would take away."""
    found: Json = {}
    for key, path in (("allow_users", cockpit.ALLOWED_USERS), ("allow_groups", cockpit.ALLOWED_GROUPS)):
        found.update({key: _names(host, path)} if marker.read(path, host.text(path)) else {})
    if marker.read(cockpit.ALLOWED_ADDRESSES, host.text(cockpit.ALLOWED_ADDRESSES)):
        found["allow_from"] = access_file.admitted(host.text(cockpit.ALLOWED_ADDRESSES))
    if f"{marker.line(login.AREA)}\naccount    {login.SHELL_GATE}" in host.text(f"{pam_files.ETC}/cockpit"):
        found["require_valid_shell"] = True
    if host.content(cockpit.DENY_LIST) is not None:
        listed = _names(host, cockpit.DENY_LIST)
        found["deny_users"] = [name for name in listed if name == name.strip()]
        for name in (name for name in listed if name != name.strip()):
            yield left_out(f"{cockpit.DENY_LIST}: {name!r}", "Its blanks keep it from denying anyone.")
    yield from [Piece(cockpit.DENY_LIST, {"login": found})] if found else []


def _names(host: Host, path: str) -> List[str]:
    lines = host.text(path).replace("\r\n", "\n").split("\n")
    return list(dict.fromkeys(line for line in lines if line.strip() and not line.lstrip().startswith("#")))
