# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Reads cockpit.conf as the policy key `conf`, and the login lists as `login`."""

import contextlib
from typing import Iterator, List

from .._base.errors import PolicyError
from .._catalog import managed_files
from .._features.login import access_file, feature
from .._formats import conf_keys, marker
from .._formats.cockpit_conf import Document
from .._host import cockpit, conf_settings, pam_files
from .._host.view import Host
from .piece import Json, Piece, left_out


def read_conf(host: Host) -> Iterator[Piece]:
    """Yield an empty `conf`, and then each setting of cockpit.conf as a part of `conf` or as left out.

    A file without settings yields nothing.
    """
    document = Document(cockpit.CONF, host.content(cockpit.CONF) or b"")
    settings = conf_settings.flatten(document.settings())
    in_force = conf_settings.in_force(host)
    if settings:
        # Even an empty `conf` repairs the file, which can change what Cockpit obeys. So that is tried first.
        yield Piece(cockpit.CONF, {"conf": {}}, is_required=True)

    for (section, key), value in settings.items():
        section_name = conf_keys.section_name(section)
        key_name = conf_keys.key_name(section, key) or key
        source = f"{cockpit.CONF}: [{section_name}] {key_name}"
        # `conf` writes this setting by itself, to close "Connect to".
        is_added_by_conf = (section, key) == ("ssh-login", "command") and document.has_comment(marker.line("conf"))
        is_from_reauthorize = key == "idletimeout" and document.has_comment(marker.line("reauthorize"))
        if is_from_reauthorize or value.startswith(cockpit.HANDLER_SOCKETS):
            yield left_out(source, "Another key of a policy manages it.")
        elif in_force.get((section, key), "").split() != value.split():
            yield left_out(source, "Cockpit does not read it as it is written.")
        elif not is_added_by_conf:
            policy = {"conf": {section_name: {key_name: _policy_value(section, key_name, value)}}}
            yield Piece(source, policy, is_one_setting=True)


def _policy_value(section: str, key: str, text: str) -> object:
    """Return a setting's value in the type that a policy uses for its key.

    Return {"raw": text} if the key is unknown, or if a policy would refuse the value or write it differently. A
    boolean is always converted.
    """
    field = conf_keys.keys_of(section).get(key)
    with contextlib.suppress(PolicyError):
        if field and field.kind == "bool":
            return conf_keys.is_true(text)
        if field and text and field.parse(key, text) == text:
            if field.kind == "int":
                return int(text)
            if field.kind == "list":
                return text.split()
            return text
    return {"raw": text}


def read_login(host: Host) -> Iterator[Piece]:
    """Yield the key `login` for the deny list and our other login rules, if the host has any.

    Before that, yield a left-out piece for each name in the deny list that denies nobody.
    """
    login = _options_from_earlier_policy(host)
    if host.content(cockpit.DENY_LIST) is not None:
        login["deny_users"] = []
        for name in _listed_names(host, cockpit.DENY_LIST):
            if name == name.strip():
                login["deny_users"].append(name)
            else:
                yield left_out(f"{cockpit.DENY_LIST}: {name!r}", "It has spaces around it, so it denies nobody.")
    if login:
        yield Piece(cockpit.DENY_LIST, {"login": login})


def _options_from_earlier_policy(host: Host) -> Json:
    """Return the options of `login` that stand for the allow lists and the shell check that an earlier policy wrote.

    A `login` without these options would remove those rules.
    """
    login: Json = {}
    if _is_ours(host, managed_files.ALLOWED_USERS):
        login["allow_users"] = _listed_names(host, managed_files.ALLOWED_USERS)
    if _is_ours(host, managed_files.ALLOWED_GROUPS):
        login["allow_groups"] = _listed_names(host, managed_files.ALLOWED_GROUPS)
    if _is_ours(host, managed_files.ALLOWED_ADDRESSES):
        login["allow_from"] = access_file.admitted_networks(host.text(managed_files.ALLOWED_ADDRESSES))
    shell_rule = f"{marker.line(feature.AREA)}\naccount    {feature.VALID_SHELL_RULE}"
    if shell_rule in host.text(f"{pam_files.ETC}/cockpit"):
        login["require_valid_shell"] = True
    return login


def _is_ours(host: Host, path: str) -> bool:
    """Return True if the file has the JSON comment that this collection puts in the files it writes."""
    return bool(marker.read(path, host.text(path)))


def _listed_names(host: Host, path: str) -> List[str]:
    """Return each line of a list once, without comments and empty lines. Spaces around a name are kept."""
    names = []
    for line in host.text(path).replace("\r\n", "\n").split("\n"):
        if line.strip() and not line.lstrip().startswith("#"):
            names.append(line)
    return list(dict.fromkeys(names))
