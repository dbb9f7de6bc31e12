"""`conf`: /etc/cockpit/cockpit.conf, with the settings that other keys need there."""

import os
import stat
from typing import List, Optional

from .._base import values
from .._base.errors import Refusal
from .._base.plan import File, Plan, text_file
from .._base.values import Options
from .._formats import conf_keys, marker
from .._formats.cockpit_conf import Document, Settings
from .._formats.text import UNDECODED, decode
from .._host import cockpit, conf_versions
from .._host.machine import Host

HANDLER_SOCKETS = "/run/cockpit-access-auth"
IDLE_COMMENT = marker.line("reauthorize")


def plan(host: Host, options: Options) -> Plan:
    wanted = conf_keys.read("conf", options.get("conf"))
    exclusive = "conf" in options and values.boolean("conf_exclusive", options.get("conf_exclusive"))
    if "conf" not in options and "auth_handlers" not in options and not _concerns_idle_timeout(host, options):
        return Plan()
    return _plan(host, wanted, exclusive, options)


def plan_one(host: Host, options: Options) -> Plan:
    return _plan(host, conf_keys.read("sections", options["sections"]), options["exclusive"], {})


def _plan(host: Host, wanted: conf_keys.Wanted, exclusive: bool, options: Options) -> Plan:
    file = host.editable(cockpit.CONF)
    old = _read(file, tolerant=exclusive)
    _lower_keywords(old)
    meant = old.settings()
    had_idle_timeout = IDLE_COMMENT in host.text(file.path)
    document = Document(file.path, b"", conf_keys.section_name) if exclusive else old

    idle_timeout = _idle_timeout(options, meant if had_idle_timeout else {})
    if had_idle_timeout:
        document.remove_comment(IDLE_COMMENT)
        if idle_timeout is None:
            _drop(document, "Session", "IdleTimeout")
    _merge(document, wanted)
    if idle_timeout is not None:
        _own(document, wanted, "Session", "IdleTimeout", idle_timeout, "reauthorize.idle_timeout")
    _wire_handlers(host, document, wanted, meant, "auth_handlers" in options)

    text = document.render()
    result = text_file(file.path, text if text or file.exists else None)
    _check_folder(host, os.path.dirname(file.path))
    warnings = list(conf_versions.ignored(host, document.settings()))
    if result != file and file.exists:
        warnings += _repairs(host.with_files([result]), meant)
        if UNDECODED.search(decode(file.path, file.content or b"") if meant else ""):
            warnings.append("some of its text was not UTF-8, and was taken for Latin-1. Check the diff.")
    return Plan(files=[result], warnings=[f"cockpit.conf: {warning}" for warning in warnings])


def _read(file: File, tolerant: bool) -> Document:
    try:
        return Document(file.path, file.content or b"", conf_keys.section_name)
    except Refusal:
        if not tolerant:
            raise
        return Document(file.path, b"")


def _lower_keywords(document: Document) -> None:
    """These are the values that Cockpit compares with their case."""
    for section, settings in document.settings().items():
        for key in ("action", "warnbeforeconnecting"):
            value = settings.get(key, "").lower()
            if value in ("none", "remote-login-ssh", "false", "no"):
                document.set(section, conf_keys.key_name(section, key) or key, value)


def _merge(document: Document, wanted: conf_keys.Wanted) -> None:
    for section, settings in wanted.items():
        if settings is None:
            document.remove_section(section)
        for key, value in (settings or {}).items():
            if value is None:
                document.remove(section, key)
            else:
                document.set(section, key, value)


def _concerns_idle_timeout(host: Host, options: Options) -> bool:
    return "reauthorize" in options and (
        _idle_timeout(options, {}) is not None or IDLE_COMMENT in host.text(cockpit.CONF)
    )


def _idle_timeout(options: Options, written_before: Settings) -> Optional[str]:
    if "reauthorize" not in options:
        return written_before.get("session", {}).get("idletimeout")
    minutes = values.mapping("reauthorize", options["reauthorize"]).get("idle_timeout")
    return (
        None
        if values.is_empty(minutes)
        else conf_keys.keys_of("Session")["IdleTimeout"]("reauthorize.idle_timeout", minutes)
    )


def _wire_handlers(host: Host, document: Document, wanted: conf_keys.Wanted, meant: Settings, given: bool) -> None:
    wired = [name for name, values in meant.items() if values.get("unixpath", "").startswith(HANDLER_SOCKETS + "/")]
    schemes = wired
    if given:
        from .auth_handlers import installed_schemes

        schemes = installed_schemes(host)
    for scheme in wired:
        if scheme not in schemes and "UnixPath" not in (wanted.get(scheme) or {}):
            _drop(document, scheme, "UnixPath")
    for scheme in schemes:
        _own(document, wanted, scheme, "UnixPath", f"{HANDLER_SOCKETS}/{scheme}", f"auth_handlers.{scheme}")
        if given and "command" in document.settings()[scheme]:
            raise Refusal(
                f"auth_handlers.{scheme}: Cockpit would run the command in cockpit.conf instead."
                f" Set conf.{scheme}.command to null."
            )


def _own(document: Document, wanted: conf_keys.Wanted, section: str, key: str, value: str, source: str) -> None:
    said = next((values for name, values in wanted.items() if name.lower() == section.lower()), {})
    if said is None or said.get(key, value) != value:
        raise Refusal(
            f"conf.{section}: contradicts {source}, which sets {key} = {value} there. Keep one of the two."
            " A key that is left out keeps what it wrote: give it as {} to take that back."
        )
    document.set(section, key, value, IDLE_COMMENT if key == "IdleTimeout" else "")


def _drop(document: Document, section: str, key: str) -> None:
    document.remove(section, key)
    if not document.settings().get(section.lower()):
        document.remove_section(section)


def _check_folder(host: Host, folder: str) -> None:
    status = host.status(folder)
    if status and not status.st_mode & stat.S_IXOTH:
        raise Refusal(
            f"{folder} has mode {stat.S_IMODE(status.st_mode):04o}, so Cockpit cannot read its settings. Make it 0755."
        )


def _repairs(host: Host, meant: Settings) -> List[str]:
    from .._host import conf_settings

    revived = conf_settings.revived(host, meant)
    return (
        [f"the repair brings back settings that Cockpit had been discarding: {'; '.join(revived)}."] if revived else []
    )
