"""`conf`: /etc/cockpit/cockpit.conf, with the settings that other keys need there."""

import os
import stat
from typing import Dict, Iterable, Iterator, List, Sequence

from .._base import values
from .._base.errors import Errors, Refusal
from .._base.fields import Maybe, Record, flag
from .._base.plan import File, Plan, text_file
from .._base.values import Options
from .._formats import conf_keys, marker
from .._formats.cockpit_conf import Document, Settings
from .._formats.text import UNDECODED, decode
from .._host import cockpit, conf_settings, conf_versions
from .._host.cockpit import HANDLER_SOCKETS
from .._host.machine import Host
from .support import templates
from .support.area import Area
from .support.conf_sections import Sections, Wanted
from .support.requests import OwnedSettings, Setting, closing

IDLE, HANDLERS, FACTOR = "reauthorize", "auth_handlers", "second_factor"  # the owners of settings
AREA = "conf"
CLOSER = Setting("Ssh-Login", "command", "/bin/false", "conf.WebService.LoginTo")
EXCLUSIVE = "Whether the file holds only these sections, and what other keys of the policy put there."
SECTIONS = (
    "For each section of C(cockpit.conf), its keys and values, which are merged into the file. V(null) removes a key or"
    " a section. A section that Cockpit does not know is taken for an authentication scheme of your own. To set a key"
    " that is newer than this collection, give its value as C({raw: VALUE}). The C(cockpit_config) of the"
    " linux-system-roles cockpit role works as it is."
)


class ConfArea(Area):
    FOLLOWS = ("auth_handlers", "reauthorize", "second_factor")
    MERGES = True

    conf = Maybe(Sections(SECTIONS))
    conf_exclusive = Maybe(flag(EXCLUSIVE.replace("these sections", "what C(conf) says")))

    def plan(self, host: Host) -> Plan:
        exclusive = self.conf is not None and bool(self.conf_exclusive)
        is_given = self.conf is not None and (exclusive or "conf" not in self.pruned)
        if is_given or any(_concerns_file(host, request) for request in host.requests(OwnedSettings)):
            return _plan(host, self.conf or {}, exclusive)
        idle = self.conf_exclusive and self.conf is None
        where = self.layers["conf_exclusive"][0].where if idle else ""
        return Plan(warnings=[f"{where} does nothing while conf is not set. Give conf, even as {{}}."] if idle else [])


class ConfOptions(Record):
    sections = Sections(SECTIONS)
    exclusive = flag(EXCLUSIVE)


def plan_one(host: Host, options: Options) -> Plan:
    given = ConfOptions.from_options(options)
    return _plan(host, given.sections, given.exclusive)


def contradictions(wanted: Wanted, owned: Iterable[Setting]) -> Iterator[Refusal]:
    for setting in owned:
        for section, said in wanted.items():
            if section.lower() != setting.section.lower():
                continue
            if said is None or said.get(setting.key, setting.value) != setting.value:
                yield Refusal(
                    f"{values.origin((said or {}).get(setting.key) or section)}: contradicts {setting.where},"
                    f" which sets {setting.key} = {setting.value} there. Keep one of the two."
                    " A key that is left out keeps what it wrote: give it as {} to take that back."
                )
            elif said.get(setting.rival):
                yield _outranked(setting)


def _plan(host: Host, wanted: Wanted, exclusive: bool) -> Plan:
    file = host.editable(cockpit.CONF)
    old = _read(file, tolerant=exclusive)
    _lower_keywords(old)
    meant = old.settings()
    before = _owned_today(old)
    had_closed = old.has_comment(marker.line(AREA)) and meant.get("ssh-login", {}).get("command") == CLOSER.value
    owned = {**before, **{request.owner: request.settings for request in host.requests(OwnedSettings)}}
    # What was closed before the second factor came stays closed after it.
    unowned = [one for one in owned[FACTOR] if _has(old, one) and not old.has_comment(_comment(FACTOR, one))]
    errors = Errors(map(str, contradictions(wanted, (one for settings in owned.values() for one in settings))))
    errors.refuse()

    document = Document(file.path, b"", conf_keys.section_name) if exclusive else old
    for owner, settings in before.items():
        for comment in {marker.line(owner), *(_comment(owner, setting) for setting in settings)}:
            document.remove_comment(comment)
        _release(document, settings, owned[owner], wanted)
    _merge(document, wanted)
    for owner, settings in owned.items():
        for setting in settings:
            _own(document, "" if setting in unowned else owner, setting)
    _close_connect_to(host, document, wanted, had_closed, any(one.key == "LoginTo" for one in owned[FACTOR]))

    text = document.render()
    result = text_file(file.path, text if text or file.exists else None)
    _check_folder(host, os.path.dirname(file.path))
    warnings = list(conf_versions.ignored(host, document.settings()))
    if result != file and file.exists:
        warnings += _repairs(host.with_files([result]), meant)
        if UNDECODED.search(decode(file.path, file.content or b"") if meant else ""):
            warnings.append("some of its text was not UTF-8, and was taken for Latin-1. Check the diff.")
    return Plan(
        files=[result, *templates.fragment(host, cockpit.CONF, 99, document.without_comments(marker.NAME))],
        restarts=conf_settings.restarts(host.with_files([result])),
        warnings=[f"cockpit.conf: {warning}" for warning in warnings],
    )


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


def _merge(document: Document, wanted: Wanted) -> None:
    for section, settings in wanted.items():
        if settings is None:
            document.remove_section(section)
        for key, value in (settings or {}).items():
            if value is None:
                document.remove(section, key)
            else:
                document.set(section, key, value)


def _concerns_file(host: Host, request: OwnedSettings) -> bool:
    trace = HANDLER_SOCKETS if request.owner == HANDLERS else marker.line(request.owner)[:-1]
    return bool(request.settings) or trace in host.text(cockpit.CONF)


def _owned_today(document: Document) -> Dict[str, Sequence[Setting]]:
    """A handler's setting is known by its value, and the others by a marker."""
    owned: Dict[str, List[Setting]] = {IDLE: [], HANDLERS: []}
    owned[FACTOR] = [one for one in closing(FACTOR).values() if document.has_comment(_comment(FACTOR, one))]
    for section, settings in document.settings().items():
        if settings.get("unixpath", "").startswith(HANDLER_SOCKETS + "/"):
            path = f"{HANDLER_SOCKETS}/{section}"
            owned[HANDLERS].append(Setting(section, "UnixPath", path, f"{HANDLERS}.{section}"))
        if section == "session" and "idletimeout" in settings and document.has_comment(marker.line(IDLE)):
            owned[IDLE].append(Setting("Session", "IdleTimeout", settings["idletimeout"], f"{IDLE}.idle_timeout"))
    return dict(owned)


def _release(document: Document, before: Sequence[Setting], now: Sequence[Setting], wanted: Wanted) -> None:
    """Drop what its owner gives up, unless conf takes it over."""
    kept = {(setting.section.lower(), setting.key) for setting in now}
    kept.update((section.lower(), key) for section, said in wanted.items() for key in said or () if said and said[key])
    for section, key, *_rest in before:
        if (section.lower(), key) not in kept:
            document.remove(section, key)
            if not document.settings().get(section.lower()):
                document.remove_section(section)


def _close_connect_to(host: Host, document: Document, wanted: Wanted, had_closed: bool, is_needed: bool) -> None:
    """Where `LoginTo = false` only hides the field, the login over SSH gets a command that fails."""
    document.remove_comment(marker.line(AREA))
    settings, is_taken = document.settings(), (wanted.get(CLOSER.section) or {}).get("command")
    is_off = not conf_keys.is_true(settings.get("webservice", {}).get("loginto", "true"))
    is_said = had_closed or is_needed or "LoginTo" in (wanted.get("WebService") or {})
    is_used = any(section.get("action") == "remote-login-ssh" for section in settings.values())
    is_free = not is_taken and (had_closed or not {"command", "unixpath"} & set(settings.get("ssh-login", ())))
    if is_off and is_said and is_free and not is_used and (cockpit.version(host) or 999) < cockpit.LOGIN_TO_SINCE:
        _own(document, AREA, CLOSER)
    elif had_closed:
        _release(document, [CLOSER], [], wanted)


def _own(document: Document, owner: str, setting: Setting) -> None:
    document.set(
        setting.section, setting.key, setting.value, "" if owner in ("", HANDLERS) else _comment(owner, setting)
    )
    if setting.rival and document.has(setting.section, setting.rival):
        raise _outranked(setting)


def _comment(owner: str, setting: Setting) -> str:
    return marker.line(owner, key=setting.key) if owner == FACTOR else marker.line(owner)


def _has(document: Document, setting: Setting) -> bool:
    value = document.settings().get(setting.section.lower(), {}).get(setting.key.lower(), "")
    return value.lower() in (("false", "no", "0") if setting.value == "false" else (setting.value,))


def _outranked(setting: Setting) -> Refusal:
    return Refusal(
        f"{setting.where}: Cockpit would obey the {setting.rival} in cockpit.conf instead."
        f" Set conf.{setting.section}.{setting.rival} to null."
    )


def _check_folder(host: Host, folder: str) -> None:
    status = host.status(folder)
    if status and not status.st_mode & stat.S_IXOTH:
        raise Refusal(
            f"{folder} has mode {stat.S_IMODE(status.st_mode):04o}, so Cockpit cannot read its settings. Make it 0755."
        )


def _repairs(host: Host, meant: Settings) -> List[str]:
    revived = conf_settings.revived(host, meant)
    return (
        [f"the repair brings back settings that Cockpit had been discarding: {'; '.join(revived)}."] if revived else []
    )
