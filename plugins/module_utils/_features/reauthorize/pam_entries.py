# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`reauthorize.services` and the pam_reauthorize module: an auth entry and a session entry in each PAM service."""

import os
from typing import List, Sequence

from ..._base import values
from ..._base.plan import File, Plan
from ..._base.values import Options
from ..._catalog import managed_files
from ..._formats import marker, pam
from ..._formats.text import to_bytes
from ..._host import pam_files
from ..._host.view import Host

AREA = "reauthorize"
MODULE = "pam_reauthorize.so"
# These neither ask for a password nor check one, so the auth entry need not follow them.
WITHOUT_PASSWORD = ("pam_ssh_add.so", "pam_listfile.so", managed_files.SECOND_FACTOR_SERVICE)


def parse_service_name(where: str, value: object) -> str:
    """Return the name of a PAM service, in lower case."""
    hint = "cannot name a PAM service. Give the name of its file in /etc/pam.d."
    return values.matching(where, value, r"[A-Za-z0-9][A-Za-z0-9_+-]*", hint).lower()


def plan_policy(host: Host, service_names: Sequence[str]) -> Plan:
    """Plan the pam_reauthorize lines in the policy's services, and their removal from those it no longer lists."""
    policy_marker = to_bytes(marker.line(AREA))
    dropped = []
    for path in host.files_in(pam_files.ETC):
        name = os.path.basename(path)
        if policy_marker not in (host.content(path) or b"") or name in service_names:
            continue
        # A package manager's backup copy, such as cockpit.rpmsave, is not a service. Neither is a link to another one.
        if "." not in name and not pam_files.is_alias(host, name):
            dropped.append(name)
    return _plan_services(host, marker.POLICY, present=service_names, absent=dropped)


def plan_module(host: Host, options: Options) -> Plan:
    """Plan a task of the pam_reauthorize module, which adds its two PAM lines to some services or removes them."""
    given_names = values.texts("services", options["services"])
    service_names = values.unique(parse_service_name("services", name) for name in given_names)
    if options["state"] == "present":
        return _plan_services(host, marker.MODULE, present=service_names, absent=[])
    return _plan_services(host, marker.MODULE, present=[], absent=service_names)


def _plan_services(host: Host, owner: str, present: Sequence[str], absent: Sequence[str]) -> Plan:
    """Plan the pam_reauthorize lines in the `present` services, which must exist, and remove them from `absent`.

    `owner` is marker.POLICY or marker.MODULE, and is noted in the comment above each line.
    """
    has_module = bool(present) and pam_files.has_module(host, MODULE)
    files: List[File] = []
    warnings: List[str] = []
    for name in present:
        service = pam_files.require(host, values.origin(name, "services"), name)
        _remove_entries(service)
        _add_entries(service, owner, has_module=has_module)
        file = pam_files.plan_file(host, name, service)
        files.append(file)
        warnings += pam_files.warnings(host, file)
        if not has_module and MODULE not in host.text(service.path):  # warn only when the entries are first added
            warnings.append(
                f"The entries in {file.path} are inactive: this host lacks {MODULE}, last shipped in Cockpit 134."
            )

    for name in absent:
        old_service = pam_files.load(host, name)
        if old_service is not None and _remove_entries(old_service):
            file = pam_files.plan_file(host, name, old_service)
            files.append(file)
            warnings += pam_files.warnings(host, file)

    status = "active" if has_module else "inactive"
    return Plan(files=files, warnings=warnings, report={"pam_reauthorize": dict.fromkeys(present, status)})


def _remove_entries(service: pam.Service) -> bool:
    """Remove every pam_reauthorize line, whoever wrote it, and our comments for them. Return True if any was there."""
    old_lines = list(service.lines)
    service.remove(lambda index: old_lines[index].module == MODULE)
    pam_files.drop_markers(service, AREA)
    return service.lines != old_lines


def _add_entries(service: pam.Service, owner: str, *, has_module: bool) -> None:
    """Add pam_reauthorize to a service's auth and session stacks. `has_module` says whether the host has its .so."""
    positions = {"auth": _auth_position(service), "session": _session_position(service)}
    for kind, position in positions.items():
        # With a dash in front, PAM skips a missing module without logging it at each login.
        first_word = kind if has_module else "-" + kind
        service.insert(kind, position, f"{marker.line(AREA, owner)}\n{first_word:<10} optional     {MODULE} prepare")


def _auth_position(service: pam.Service) -> int:
    """Return the position after the last auth rule that may handle the password, or else the end of the stack."""
    stack = service.stack("auth")
    position = len(stack)
    for index, slot in enumerate(stack):
        if slot.is_included or slot.line.module not in WITHOUT_PASSWORD:
            position = index + 1
    return position


def _session_position(service: pam.Service) -> int:
    """Return the position after the last pam_keyinit rule in the service's own file, or else the end of the stack."""
    stack = service.stack("session")
    position = len(stack)
    for index, slot in enumerate(stack):
        if slot.line.module == "pam_keyinit.so" and not slot.is_included:
            position = index + 1
    return position
