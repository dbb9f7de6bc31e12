"""`login`: who may log in. The gates head the account stack, which Kerberos and certificate logins run too."""

from typing import List, Optional, Sequence

from .._base import values
from .._base.plan import File, Plan, text_file
from .._base.values import Options
from .._formats import marker, pam
from .._host import cockpit, pam_files
from .._host.machine import Host

AREA = "login"
KEYS = ("allow_groups", "allow_users", "deny_users", "require_valid_shell")
USERS = "/etc/cockpit/allowed-users"
GROUPS = "/etc/cockpit/allowed-groups"

DENY_GATE = f"requisite    pam_listfile.so item=user sense=deny file={cockpit.DENY_LIST} onerr=succeed"
SHELL_GATE = "requisite    pam_shells.so"
# With onerr=fail, a list that is missing admits nobody.
ALLOW_GATES = (
    f"[success=1 default=ignore] pam_listfile.so item=user sense=allow file={USERS} onerr=fail quiet",
    f"requisite    pam_listfile.so item=group sense=allow file={GROUPS} onerr=fail",
)


def plan(host: Host, options: Options) -> Plan:
    fields = values.mapping(AREA, options[AREA], KEYS)
    users = values.users(f"{AREA}.allow_users", fields.get("allow_users"))
    groups = values.groups(f"{AREA}.allow_groups", fields.get("allow_groups"))
    denied = values.users(f"{AREA}.deny_users", fields["deny_users"]) if "deny_users" in fields else None
    restricted = "allow_users" in fields or "allow_groups" in fields

    gates = [DENY_GATE] if denied else []
    gates += [SHELL_GATE] if values.flag(AREA, fields, "require_valid_shell") else []
    gates += ALLOW_GATES if restricted else []
    lists = [_list(host, USERS, users if restricted else None), _list(host, GROUPS, groups if restricted else None)]
    lists += _deny_list(host, denied)
    stack = _stack(host, gates)
    unknown = [*(name for name in users if not host.user(name)), *(name for name in groups if not host.group(name))]
    admitted = {*groups, *set(users) - set(denied or ())} - set(unknown)
    warnings = [f"{AREA}: {name!r} is unknown on this host. Check its spelling." for name in unknown]
    return Plan(
        # Lists come before the gates that read them, and go after them.
        files=[*(file for file in lists if file.exists), *stack, *(file for file in lists if not file.exists)],
        warnings=[
            *warnings,
            *_readmitted(host, denied),
            *(note for file in stack for note in pam_files.notes(host, "cockpit", file)),
        ],
        lockouts=[f"{AREA}: the allow lists admit nobody. Name a group or a user that this host knows."]
        if restricted and not admitted
        else [],
    )


def _list(host: Host, path: str, names: Optional[Sequence[str]]) -> File:
    if names is None:
        return File(path) if marker.read(path, host.text(path)) else host.file(path)
    return text_file(path, marker.header(AREA) + "".join(name + "\n" for name in names))


def _deny_list(host: Host, denied: Optional[Sequence[str]]) -> List[File]:
    path = host.editable(cockpit.DENY_LIST).path
    if denied is not None:
        return [_list(host, path, denied)]
    # A list that the policy no longer gives goes back to what Cockpit ships.
    return [text_file(path, "root\n")] if marker.read(path, host.text(path)) else []


def _readmitted(host: Host, denied: Optional[Sequence[str]]) -> List[str]:
    listed = [line.strip() for line in host.text(cockpit.DENY_LIST).split("\n") if not line.startswith("#")]
    dropped = [name for name in listed if name and denied is not None and name not in denied]
    return [f"{AREA}.deny_users is the whole deny list, and no longer holds {', '.join(dropped)}."] if dropped else []


def _stack(host: Host, gates: Sequence[str]) -> List[File]:
    service = pam_files.require(host, AREA, "cockpit") if gates else pam_files.load(host, "cockpit")
    if service is None:
        return []
    lines = list(service.lines)
    service.remove(lambda index: _is_gate(lines, index))
    pam_files.drop_markers(service, AREA)
    if gates:
        service.insert("account", 0, "\n".join(f"{marker.line(AREA)}\naccount    {gate}" for gate in gates))
    return [pam_files.as_file(host, "cockpit", service)] if gates or service.lines != lines else []


def _is_gate(lines: Sequence[pam.Line], index: int) -> bool:
    line = lines[index]
    is_marked = (
        line.module in ("pam_listfile.so", "pam_shells.so") and pam_files.marker_above(lines, index).get("area") == AREA
    )
    return is_marked or line.text.split() in (["account", *gate.split()] for gate in ALLOW_GATES)
