"""`login`: who may log in. The gates head the account stack, which Kerberos and certificate logins run too."""

from typing import List, Optional, Sequence

from .._base import values
from .._base.fields import Maybe, Nested, Record, flag, words
from .._base.plan import File, Plan, text_file
from .._formats import marker, pam
from .._host import cockpit, pam_files
from .._host.machine import Host
from .support.area import Area

AREA = "login"

DENY_GATE = f"requisite    pam_listfile.so item=user sense=deny file={cockpit.DENY_LIST} onerr=succeed"
SHELL_GATE = "requisite    pam_shells.so"
# With onerr=fail, a list that is missing admits nobody.
ALLOW_GATES = (
    f"[success=1 default=ignore] pam_listfile.so item=user sense=allow file={cockpit.ALLOWED_USERS} onerr=fail quiet",
    f"requisite    pam_listfile.so item=group sense=allow file={cockpit.ALLOWED_GROUPS} onerr=fail",
)


class Login(Record):
    allow_groups = Maybe(words(values.group, "With this or C(allow_users), only those named may log in to Cockpit."))
    allow_users = Maybe(words(values.user, "Users who may log in, besides the members of C(allow_groups)."))
    deny_users = Maybe(
        words(
            values.user,
            "The whole of C(/etc/cockpit/disallowed-users), which wins over the allow lists. Keep V(root) in it unless"
            " root is to log in.",
        )
    )
    require_valid_shell = flag("Whether a user's shell must be listed in C(/etc/shells).")

    @property
    def is_restricted(self) -> bool:
        return self.allow_groups is not None or self.allow_users is not None

    def lockouts(self, unknown: Sequence[str] = ()) -> List[str]:
        admitted = {*(self.allow_groups or ()), *set(self.allow_users or ()) - set(self.deny_users or ())} - set(
            unknown
        )
        cure = "Name a group or a user that this host knows."
        return [f"{self.where}: the allow lists admit nobody. {cure}"] if self.is_restricted and not admitted else []


class LoginArea(Area):
    FOLDERS = (cockpit.ETC, pam_files.ETC)

    login = Nested(Login, "Who may log in to Cockpit.")

    def plan(self, host: Host) -> Plan:
        login = self.login
        users, groups, denied = login.allow_users or [], login.allow_groups or [], login.deny_users
        gates = [DENY_GATE] if denied else []
        gates += [SHELL_GATE] if login.require_valid_shell else []
        gates += ALLOW_GATES if login.is_restricted else []
        lists = [
            _list(host, path, names if login.is_restricted else None)
            for path, names in ((cockpit.ALLOWED_USERS, users), (cockpit.ALLOWED_GROUPS, groups))
        ]
        lists += _deny_list(host, denied)
        stack = _stack(host, self.where, gates)
        unknown = [*(name for name in users if not host.user(name)), *(name for name in groups if not host.group(name))]
        return Plan(
            # Lists come before the gates that read them, and go after them.
            files=[*(file for file in lists if file.exists), *stack, *(file for file in lists if not file.exists)],
            warnings=[
                *(f"{values.origin(name)}: {name!r} is unknown on this host. Check its spelling." for name in unknown),
                *_readmitted(host, login),
                *(note for file in stack for note in pam_files.notes(host, "cockpit", file)),
            ],
            lockouts=login.lockouts(unknown),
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


def _readmitted(host: Host, login: Login) -> List[str]:
    listed = [line.strip() for line in host.text(cockpit.DENY_LIST).split("\n") if not line.startswith("#")]
    denied = login.deny_users
    dropped = ", ".join(name for name in listed if name and denied is not None and name not in denied)
    where = " and ".join(layer.where for layer in login.layers.get("deny_users", ()))
    return [f"{where} is the whole deny list, and no longer holds {dropped}."] if dropped else []


def _stack(host: Host, where: str, gates: Sequence[str]) -> List[File]:
    service = pam_files.require(host, where, "cockpit") if gates else pam_files.load(host, "cockpit")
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
