"""`reauthorize.services`: the two pam_reauthorize entries in each service's stack."""

from typing import List, Optional, Sequence

from ..._base import values
from ..._base.plan import File, Plan
from ..._base.values import Options
from ..._formats import marker, pam
from ..._formats.text import to_bytes
from ..._host import factors, pam_files
from ..._host.machine import Host

AREA = "reauthorize"
MODULE = "pam_reauthorize.so"
# These neither ask for a password nor check one, so the entry need not follow them.
AFTER_AUTHENTICATION = ("pam_ssh_add.so", "pam_listfile.so")


def service_name(where: str, value: object) -> str:
    cure = "cannot name a PAM service. Give the name of its file in /etc/pam.d."
    return values.matching(where, value, r"[A-Za-z0-9][A-Za-z0-9_+-]*", cure).lower()


def plan(host: Host, names: Sequence[str]) -> Plan:
    ours = to_bytes(marker.line(AREA))
    written = [path.rpartition("/")[2] for path in host.files_in(pam_files.ETC) if ours in (host.content(path) or b"")]
    # A package manager's backup copy, or a link, is no service of ours.
    dropped = [name for name in written if name not in names and "." not in name and not pam_files.is_alias(host, name)]
    return _plan(host, names, dropped, marker.POLICY)


def plan_one(host: Host, options: Options) -> Plan:
    names = values.unique(service_name("services", name) for name in values.texts("services", options["services"]))
    present = options["state"] == "present"
    return _plan(host, names if present else [], [] if present else names, marker.MODULE)


def _plan(host: Host, present: Sequence[str], absent: Sequence[str], owner: str) -> Plan:
    active = bool(present) and pam_files.has_module(host, MODULE)
    files: List[File] = []
    warnings: List[str] = []
    for name in [*present, *absent]:
        where = values.origin(name, "services")
        service: Optional[pam.Service] = (
            pam_files.require(host, where, name) if name in present else pam_files.load(host, name)
        )
        if service is None or not (_remove(service) or name in present):
            continue
        if name in present:
            _add(service, active, owner)
        files.append(pam_files.as_file(host, name, service))
        warnings += pam_files.notes(host, files[-1])
        if name in present and not active and MODULE not in host.text(service.path):
            warnings.append(
                f"The entries in {files[-1].path} are inactive: this host lacks {MODULE}, last shipped in Cockpit 134."
            )
    status = dict.fromkeys(present, "active" if active else "inactive")
    return Plan(files=files, warnings=warnings, report={"pam_reauthorize": status})


def _remove(service: pam.Service) -> bool:
    lines = list(service.lines)
    service.remove(lambda index: lines[index].module == MODULE)
    pam_files.drop_markers(service, AREA)
    return service.lines != lines


def _add(service: pam.Service, active: bool, owner: str) -> None:
    auth = service.stack("auth")
    authenticating = [
        place
        for place, slot in enumerate(auth)
        if slot.included or slot.line.module not in (*AFTER_AUTHENTICATION, factors.SERVICE)
    ]
    session = service.stack("session")
    keyrings = [
        place for place, slot in enumerate(session) if slot.line.module == "pam_keyinit.so" and not slot.included
    ]
    places = {"auth": max(authenticating, default=len(auth)) + 1, "session": max(keyrings, default=len(session)) + 1}
    silent = "" if active else "-"  # PAM then skips a missing module without logging it at each login
    for kind, place in places.items():
        service.insert(kind, place, f"{marker.line(AREA, owner)}\n{silent + kind:<10} optional     {MODULE} prepare")
