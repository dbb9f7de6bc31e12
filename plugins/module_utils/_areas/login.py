"""`login`: who may log in."""

from typing import Iterator, List, Optional, Sequence

from .._base import values
from .._base.errors import Refusal
from .._base.fields import Maybe, Nested, Record, flag, words
from .._base.plan import File, Plan, text_file
from .._base.values import People
from .._formats import access_file, marker
from .._host import cockpit, names, pam_files
from .._host.machine import Host
from .support import gates
from .support.area import Area

AREA = gates.LOGIN

DENY_GATE = f"requisite    pam_listfile.so item=user sense=deny file={cockpit.DENY_LIST} onerr=succeed"
# pam_access admits everyone if its file is missing, so pam_listfile first sees that it is there.
ADDRESS_GATES = (
    f"requisite    pam_listfile.so item=user sense=deny file={cockpit.ALLOWED_ADDRESSES} onerr=fail",
    f"requisite    pam_access.so accessfile={cockpit.ALLOWED_ADDRESSES}",
)
SHELL_GATE = "requisite    pam_shells.so"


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
    allow_from = Maybe(
        words(
            access_file.network, "The IPv4 and IPv6 addresses and networks from which alone people may log in.", r",\s"
        )
    )
    require_valid_shell = flag("Whether a user's shell must be listed in C(/etc/shells).")

    @property
    def is_restricted(self) -> bool:
        return self.allow_groups is not None or self.allow_users is not None

    def faults(self) -> Iterator[Refusal]:
        if self.is_whole and self.allow_from == []:
            yield Refusal(f"{self.layers['allow_from'][0].where}: admits no address. Give a network, or leave it out.")

    def lockouts(self) -> List[str]:
        """On any host."""
        admitted = self.allow_groups or set(self.allow_users or ()) - set(self.deny_users or ())
        is_closed = self.is_restricted and not admitted
        return [f"{self.where}: the allow lists admit nobody. Name a group or a user."] if is_closed else []


class LoginArea(Area):
    FOLDERS = (cockpit.ETC, pam_files.ETC)

    login = Nested(Login, "Who may log in to Cockpit.")

    def plan(self, host: Host) -> Plan:
        login = self.login
        users, groups, denied = login.allow_users or [], login.allow_groups or [], login.deny_users
        entries = [DENY_GATE] if denied else []
        entries += [
            f"requisite    pam_succeed_if.so quiet_success uid ne {uid}" for uid in _directory_ids(host, denied or ())
        ]
        entries += [SHELL_GATE] if login.require_valid_shell else []
        entries += ADDRESS_GATES if login.allow_from else ()
        admitted = _directory_ids(host, users)
        for place, uid in enumerate(admitted):  # each jumps past the allow lists
            jump = len(admitted) - place + 1
            entries.append(f"[success={jump} default=ignore] pam_succeed_if.so quiet uid eq {uid}")
        entries += gates.ALLOW_LISTS if login.is_restricted else []
        lists = [
            _list(host, path, listed if login.is_restricted else None)
            for path, listed in ((cockpit.ALLOWED_USERS, users), (cockpit.ALLOWED_GROUPS, groups))
        ]
        lists += _deny_list(host, denied)
        rules = access_file.render(login.allow_from).splitlines() if login.allow_from else None
        addresses = _list(host, cockpit.ALLOWED_ADDRESSES, rules)
        lists.append(addresses)
        is_gated = bool(login.is_restricted or login.allow_from or set(denied or ()) - {"root"})
        stack = gates.with_login(host, self.where, entries)
        return Plan(
            # Lists come before the gates that read them, and go after them.
            files=[
                *(file for file in lists if file.exists),
                *stack,
                *(file for file in lists if not file.exists),
            ],
            warnings=[
                *names.unknown(host, People([*users, *(denied or ())], groups)),
                *_readmitted(host, login),
                *_of_addresses(host, login, addresses),
                *(note for file in stack for note in pam_files.notes(host, file)),
            ],
            advice=[*[self._of_connect_to] * is_gated, *[self._of_proxy] * bool(login.allow_from)],
        )

    def _of_proxy(self, host: Host) -> Iterator[str]:
        from .._host import conf_settings, tls

        header = conf_settings.in_force(host).get(("webservice", "forwardedforheader"))
        if header and not cockpit.knows(host, "ForwardedForHeader"):
            cure = "so it sees only the proxy's address. Upgrade Cockpit, or let the proxy choose whom it admits."
            raise Refusal(f"{self.where}: Cockpit {cockpit.version(host)} lacks ForwardedForHeader, {cure}")
        if header and not all(one.startswith(("127.", "[::1]")) for one in tls.streams(host)):
            yield (
                f"{self.where}: allow_from goes by the header {header}, which anyone who reaches Cockpit's own port"
                " can forge. Let only the proxy reach it, as listen.addresses: [127.0.0.1] does."
            )

    def _of_connect_to(self, host: Host) -> Iterator[str]:
        from .._host import conf_settings, sshd

        is_chosen = conf_settings.in_force(host).get(("webservice", "loginto"), "").lower() == "true"
        if not is_chosen and conf_settings.connect_to_is_open(host) and sshd.takes_passwords(host):
            yield (
                f'{self.where}: anyone with a password can pass these gates by typing 127.0.0.1 under "Connect to",'
                " which logs in through sshd. In conf, set WebService.LoginTo to false, or to true to accept that."
            )


def _directory_ids(host: Host, users: Sequence[str]) -> List[int]:
    """A list compares the name as it is typed, and a directory takes many spellings of each."""
    found = (names.resolve(host, name, is_group=False) for name in users)
    return list(dict.fromkeys(one.id for one in found if one.id is not None and not one.is_local))


def _list(host: Host, path: str, listed: Optional[Sequence[str]]) -> File:
    if listed is None:
        return File(path) if marker.read(path, host.text(path)) else host.file(path)
    return text_file(path, marker.header(AREA) + "".join(name + "\n" for name in listed))


def _deny_list(host: Host, denied: Optional[Sequence[str]]) -> List[File]:
    path = host.editable(cockpit.DENY_LIST).path
    if denied is not None:
        return [_list(host, path, denied)]
    # A list that the policy no longer gives goes back to what Cockpit ships.
    return [text_file(path, "root\n")] if marker.read(path, host.text(path)) else []


def _of_addresses(host: Host, login: Login, planned: File) -> List[str]:
    """Effects are about people, and nobody knows from where each of them connects."""
    if planned.content == host.file(planned.path).content:
        return []
    admitted = f"only from {values.some(login.allow_from, 20)}" if login.allow_from else "from any address again"
    return [f"{login.where or 'login'}: this change admits logins {admitted}."]


def _readmitted(host: Host, login: Login) -> List[str]:
    listed = [line.strip() for line in host.text(cockpit.DENY_LIST).split("\n") if not line.startswith("#")]
    denied = login.deny_users
    kept = {names.resolve(host, name, is_group=False).name for name in denied or ()}
    gone = (name for name in listed if name and names.resolve(host, name, is_group=False).name not in kept)
    dropped = "" if denied is None else ", ".join(gone)
    where = " and ".join(layer.where for layer in login.layers.get("deny_users", ()))
    return [f"{where} is the whole deny list, and no longer holds {dropped}."] if dropped else []
