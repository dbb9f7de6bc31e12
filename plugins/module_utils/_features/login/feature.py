# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`login`: who may log in to Cockpit, enforced by PAM rules and the lists that they read."""

from typing import TYPE_CHECKING, Iterator, List, Optional, Sequence

from ..._base import values
from ..._base.errors import PolicyError
from ..._base.fields import Nested
from ..._base.plan import File, Hook, Plan, Stage, text_file
from ..._base.values import People
from ..._catalog import managed_files
from ..._engine.feature import Feature, PolicyCheck
from ..._formats import marker, pam_conditions
from ..._host import cockpit, names, pam_files
from ..._host.view import Host
from .. import account_rules
from . import access_file, denied_ids
from .options import LoginOptions

if TYPE_CHECKING:
    from ..._model.access import Access

AREA = account_rules.LOGIN_AREA

DENY_LIST_RULE = f"requisite    pam_listfile.so item=user sense=deny file={cockpit.DENY_LIST} onerr=succeed"
# pam_access admits everyone if its file is missing, so pam_listfile first checks that the file is there.
ADDRESS_RULES = (
    f"requisite    pam_listfile.so item=user sense=deny file={managed_files.ALLOWED_ADDRESSES} onerr=fail",
    f"requisite    pam_access.so accessfile={managed_files.ALLOWED_ADDRESSES}",
)
VALID_SHELL_RULE = "requisite    pam_shells.so"
SHIPPED_DENY_LIST = "root\n"
MAX_ADDRESSES_SHOWN = 20


class LoginFeature(Feature):
    """Writes the allow lists, the deny list and the allowed addresses, and their rules in Cockpit's account stack."""

    NAME = "login"
    FOLDERS = (cockpit.ETC, pam_files.ETC)

    login = Nested(LoginOptions, "Who may log in to Cockpit.")

    def plan(self, host: Host) -> Plan:
        """Plan the allow lists, the deny list, the allowed addresses, and the PAM rules that make Cockpit use them."""
        login = self.login
        denied = denied_ids.plan(host, _where_denied(login), login.deny_users or ())
        rules = [*_refusing_rules(login, denied.rules), *_admitting_rules(host, login)]
        lists = [*_allow_list_files(host, login), *_deny_list_files(host, login.deny_users)]
        address_file = _address_file(host, login.allow_from)
        lists += [address_file, denied.record_file]
        pam_stack_files = account_rules.plan_cockpit_stack(host, self.where, rules)

        # A list is written before the rules that read it, and removed after them.
        files = [file for file in lists if file.exists]
        files += pam_stack_files
        files += [file for file in lists if not file.exists]

        named_users = list(login.allow_users or ())
        named_users += [name for name in login.deny_users or () if name not in denied.renamed_names]
        warnings = [
            *denied.warnings,
            *names.unknown_name_warnings(host, People(named_users, login.allow_groups or [])),
            *_no_longer_denied_warnings(host, login),
            *_address_change_warnings(host, login, address_file),
        ]
        for file in pam_stack_files:
            warnings += pam_files.warnings(host, file)

        hooks = []
        if login.restricts_ordinary_users:
            hooks.append(Hook(Stage.PLANNED, self._check_connect_to))
        if login.allow_from:
            hooks.append(Hook(Stage.PLANNED, self._check_proxy))
        return Plan(files=files, assets=[denied_ids.RECORD], warnings=warnings, hooks=hooks)

    def _check_proxy(self, host: Host) -> Iterator[str]:
        """Check that allow_from can work where cockpit.conf takes the client's address from a proxy's header.

        Raise PolicyError if Cockpit is too old to read the header. Warn if clients can avoid the proxy and forge it.
        """
        from ..._host import conf_settings, tls

        header = conf_settings.in_force(host).get(("webservice", "forwardedforheader"))
        if not header:
            return
        if not cockpit.has_setting(host, "ForwardedForHeader"):
            raise PolicyError(
                f"{self.where}: Cockpit {cockpit.version(host)} lacks ForwardedForHeader, so it sees only the proxy's"
                " address. Upgrade Cockpit, or let the proxy choose whom it admits."
            )
        listens_only_on_loopback = all(stream.startswith(("127.", "[::1]")) for stream in tls.configured_streams(host))
        if not listens_only_on_loopback:
            yield (
                f"{self.where}: allow_from goes by the header {header}, which anyone who reaches Cockpit's own port"
                " can forge. Let only the proxy reach it, as listen.addresses: [127.0.0.1] does."
            )

    def _check_connect_to(self, host: Host) -> Iterator[str]:
        """Warn if "Connect to" lets people bypass the login rules, unless cockpit.conf turns it on explicitly."""
        from ..._host import conf_settings, sshd

        is_accepted = conf_settings.in_force(host).get(("webservice", "loginto"), "").lower() == "true"
        if not is_accepted and conf_settings.connect_to_is_open(host) and sshd.accepts_passwords(host):
            yield (
                f'{self.where}: anyone with a password can bypass these rules by typing 127.0.0.1 under "Connect to",'
                " which logs in through sshd. In conf, set WebService.LoginTo to false, or to true to accept that."
            )

    def check(self, check: PolicyCheck) -> None:
        """Add an error if the lists would admit nobody on any host, unless allow_lockout is set."""
        if self.is_valid and not check.allow_lockout:
            check.errors += self.login.lockouts()

    @staticmethod
    def refuse_lockout(before: "Access", after: "Access") -> None:
        """Raise PolicyError if a change leaves nobody who passes the allow and deny lists."""
        from . import lockout

        lockout.refuse_lockout(before, after)

    @staticmethod
    def complete_rollback(host: Host, plan: Plan, where: str) -> Plan:
        """Warn if a rollback changes the allowed addresses, which the effects of a change cannot show."""
        path = managed_files.ALLOWED_ADDRESSES
        rolled_back = host.with_plan(plan)
        if rolled_back.file(path) == host.file(path):
            return plan
        networks = access_file.admitted_networks(rolled_back.text(path))
        return plan._replace(warnings=[*plan.warnings, f"{where} {_describe_addresses(networks)}"])


def _refusing_rules(login: LoginOptions, denied_id_rules: Sequence[str]) -> List[str]:
    """Return the PAM rules that nobody can skip, not even with a grant: the deny list, the shell and the address."""
    rules = []
    if login.deny_users:
        rules += [DENY_LIST_RULE, *denied_id_rules]
    if login.require_valid_shell:
        rules.append(VALID_SHELL_RULE)
    if login.allow_from:
        rules += ADDRESS_RULES
    return rules


def _admitting_rules(host: Host, login: LoginOptions) -> List[str]:
    """Return the PAM rules that admit the allowed users and groups, and refuse everyone else.

    Allowed users from a directory are matched by id, in rules that jump past all the rules after them. Those ids are
    looked up anew in each run, and never followed to another name.
    There are no rules if the policy sets neither allow_users nor allow_groups.
    """
    if not login.has_allow_lists:
        return []
    rules = list(account_rules.ALLOW_LIST_RULES)
    conditions = pam_conditions.account_is_one_of([], _directory_uids(host, login.allow_users or []))
    for condition in reversed(conditions):
        rules.insert(0, f"[success={len(rules)} default=ignore] {condition}")
    return rules


def _directory_uids(host: Host, user_names: Sequence[str]) -> List[int]:
    """Return the ids of the named users who come from a directory such as LDAP, each once.

    pam_listfile is not enough for them: it compares the name as it was typed, and a directory accepts many spellings.
    """
    uids = []
    for name in user_names:
        user = names.resolve(host, name, is_group=False)
        if user.id is not None and not user.is_local:
            uids.append(user.id)
    return list(dict.fromkeys(uids))


def _list_file(path: str, lines: Sequence[str]) -> File:
    """Return a file with these lines, below the header comment that marks it as ours."""
    return text_file(path, marker.header(AREA) + "".join(line + "\n" for line in lines))


def _remove_if_ours(host: Host, path: str) -> File:
    """Return the removal of a file whose header comment marks it as ours. Any other file is returned as it is."""
    if marker.read(path, host.text(path)):
        return File(path)
    return host.file(path)


def _allow_list_files(host: Host, login: LoginOptions) -> List[File]:
    """Return the lists of allowed users and allowed groups, or their removal if the policy has neither."""
    if not login.has_allow_lists:
        return [_remove_if_ours(host, managed_files.ALLOWED_USERS), _remove_if_ours(host, managed_files.ALLOWED_GROUPS)]
    return [
        _list_file(managed_files.ALLOWED_USERS, login.allow_users or []),
        _list_file(managed_files.ALLOWED_GROUPS, login.allow_groups or []),
    ]


def _deny_list_files(host: Host, denied: Optional[Sequence[str]]) -> List[File]:
    """Return Cockpit's deny list with the `denied` users. None means that the policy does not set deny_users.

    Then a list that we wrote goes back to what Cockpit ships, and any other list is left alone.
    """
    path = host.editable_file(cockpit.DENY_LIST).path
    if denied is not None:
        return [_list_file(path, denied)]
    if marker.read(path, host.text(path)):
        return [text_file(path, SHIPPED_DENY_LIST)]
    return []


def _address_file(host: Host, networks: Optional[Sequence[str]]) -> File:
    """Return the file that makes pam_access admit only these networks, or its removal if there are none."""
    if not networks:
        return _remove_if_ours(host, managed_files.ALLOWED_ADDRESSES)
    return _list_file(managed_files.ALLOWED_ADDRESSES, access_file.render(networks).splitlines())


def _address_change_warnings(host: Host, login: LoginOptions, address_file: File) -> List[str]:
    """Return a warning if the allowed addresses change.

    The effects of a change cannot show this. They are about people, and nobody knows from where each person connects.
    """
    if address_file.content == host.file(address_file.path).content:
        return []
    return [f"{login.where or 'login'}: this change {_describe_addresses(login.allow_from or [])}"]


def _describe_addresses(networks: Sequence[str]) -> str:
    """Return the end of a sentence that says from where a change admits logins."""
    if not networks:
        return "admits logins from any address again."
    return f"admits logins only from {values.short_list(networks, MAX_ADDRESSES_SHOWN)}."


def _no_longer_denied_warnings(host: Host, login: LoginOptions) -> List[str]:
    """Return a warning if deny_users leaves out users whom the host's deny list has now."""
    if login.deny_users is None:
        return []
    still_denied = {names.resolve(host, name, is_group=False).name for name in login.deny_users}
    dropped = []
    for name in denied_ids.listed_names(host):
        if names.resolve(host, name, is_group=False).name not in still_denied:
            dropped.append(name)
    if not dropped:
        return []
    return [f"{_where_denied(login)} is the whole deny list, and no longer holds {', '.join(dropped)}."]


def _where_denied(login: LoginOptions) -> str:
    """Return the variables that give deny_users, for messages."""
    return " and ".join(layer.where for layer in login.layers.get("deny_users", ()))
