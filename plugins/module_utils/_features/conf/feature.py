# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`conf`: /etc/cockpit/cockpit.conf, with the settings that other features need there."""

import os
import stat
from typing import TYPE_CHECKING, List, Sequence

from ..._base.errors import ALLOW_LOCKOUT_HINT, Errors, PolicyError
from ..._base.fields import Maybe, Record, flag
from ..._base.plan import File, Plan, text_file
from ..._base.values import Options
from ..._engine.feature import Feature, PolicyCheck
from ..._formats import conf_keys, marker
from ..._formats.cockpit_conf import ConfSettings, Document
from ..._formats.text import UNDECODED_BYTE, check_line_count, decode
from ..._host import cockpit, conf_settings, conf_versions, nethserver
from ..._host.view import Host
from . import owned_settings
from .options import Sections, WantedSections
from .owned_settings import SECOND_FACTOR
from .state import ConfSetting, OwnedSettings

if TYPE_CHECKING:
    from ..._model.access import Access

AREA = "conf"
FRAGMENT_POSITION = 99  # last in NethServer's template
# In an old Cockpit, `LoginTo = false` only hides the field "Connect to". This makes a login through it fail.
SSH_LOGIN_BLOCK = ConfSetting("Ssh-Login", "command", "/bin/false", "conf.WebService.LoginTo")

EXCLUSIVE_DESCRIPTION = "Whether the file holds only {}, and what other keys of the policy put there."
SECTIONS_DESCRIPTION = (
    "For each section of C(cockpit.conf), its keys and values, which are merged into the file. V(null) removes a key or"
    " a section. A section that Cockpit does not know is taken for an authentication scheme of your own. To set a key"
    " that is newer than this collection, give its value as C({raw: VALUE}). The C(cockpit_config) of the"
    " linux-system-roles cockpit role works as it is."
)


class ConfFeature(Feature):
    """The only writer of cockpit.conf. It merges the policy's sections and other features' requests into the file."""

    NAME = "conf"
    FOLLOWS = ("auth_handlers", "reauthorize", "second_factor")
    MERGES = True

    conf = Maybe(Sections(SECTIONS_DESCRIPTION))
    conf_exclusive = Maybe(flag(EXCLUSIVE_DESCRIPTION.format("what C(conf) says")))

    def plan(self, host: Host) -> Plan:
        """Plan cockpit.conf if `conf` is set, or if another feature has or wants settings there.

        A `conf` that is empty only because of prune counts as not set, unless conf_exclusive is on.
        """
        if self.conf is not None and self.conf_exclusive:
            return _plan_file(host, self.conf, exclusive=True)
        is_set = self.conf is not None and "conf" not in self.pruned
        if is_set or any(owned_settings.concerns_file(host, request) for request in host.requests(OwnedSettings)):
            return _plan_file(host, self.conf or {}, exclusive=False)
        if self.conf_exclusive:
            where = self.layers["conf_exclusive"][0].where
            return Plan(warnings=[f"{where} does nothing while conf is not set. Give conf, even as {{}}."])
        return Plan()

    def check(self, check: PolicyCheck) -> None:
        """Add an error for each setting that another feature needs and that `conf` contradicts."""
        for request in check.requests(OwnedSettings):
            for error in owned_settings.contradictions(self.conf or {}, request.settings):
                check.errors.append(str(error))

    @staticmethod
    def refuse_lockout(before: "Access", after: "Access") -> None:
        """Refuse a change of cockpit.conf that turns off the last login scheme."""
        if not after.changed_paths(lambda path: path == after.host.target_file(cockpit.CONF).path):
            return
        if conf_settings.login_schemes(before.host) and not conf_settings.login_schemes(after.host):
            raise PolicyError(f"{conf_settings.NO_SCHEME} {ALLOW_LOCKOUT_HINT}")

    @staticmethod
    def complete_rollback(host: Host, plan: Plan, where: str) -> Plan:
        """Add a restart of Cockpit to a rollback that has none, if the restored cockpit.conf needs one.

        A change that was recorded in journal format 1 does not list a restart that was deferred.
        """
        if plan.restarts:
            return plan
        return plan._replace(restarts=conf_settings.services_to_restart(host.with_plan(plan)))


class ConfOptions(Record):
    """The options of the cockpit_conf module."""

    sections = Sections(SECTIONS_DESCRIPTION)
    exclusive = flag(EXCLUSIVE_DESCRIPTION.format("these sections"))


def plan_module(host: Host, options: Options) -> Plan:
    """Plan a task of the cockpit_conf module."""
    conf = ConfOptions.from_options(options)
    return _plan_file(host, conf.sections, exclusive=conf.exclusive)


def _plan_file(host: Host, wanted: WantedSections, *, exclusive: bool) -> Plan:
    """Plan cockpit.conf with the wanted sections and other features' settings. With `exclusive`, drop all the rest."""
    old_file = host.editable_file(cockpit.CONF)
    old_document = _parse(old_file, ignore_errors=exclusive)
    _lowercase_keywords(old_document)
    old_settings = old_document.settings()
    document = _edit_document(host, old_file.path, old_document, wanted, exclusive=exclusive)

    text = document.render()
    check_line_count(old_file.path, text)
    new_file = File(old_file.path)
    if text or old_file.exists:
        new_file = text_file(old_file.path, text)
    _check_folder_mode(host, os.path.dirname(old_file.path))

    warnings = list(conf_versions.ineffective_settings(host, document.settings()))
    if old_file.exists and new_file != old_file:
        warnings += _repair_warnings(host.with_files([new_file]), old_file, old_settings)
    fragments = nethserver.fragment(host, cockpit.CONF, FRAGMENT_POSITION, document.without_comments(marker.NAME))
    return Plan(
        files=[new_file, *fragments],
        restarts=conf_settings.services_to_restart(host.with_files([new_file])),
        warnings=[f"cockpit.conf: {warning}" for warning in warnings],
    )


def _edit_document(host: Host, path: str, old: Document, wanted: WantedSections, *, exclusive: bool) -> Document:
    """Return the new cockpit.conf: the old document, edited in place, or with `exclusive` a new one.

    A feature that makes no request in this run keeps the settings that it had.
    """
    had_block = _has_ssh_login_block(old)
    old_owned = owned_settings.read(old)
    new_owned = dict(old_owned)
    for request in host.requests(OwnedSettings):
        new_owned[request.owner] = request.settings
    # A setting that was there before second_factor needed it gets no marker comment, so it outlasts that feature.
    unmarked = [setting for setting in new_owned[SECOND_FACTOR] if owned_settings.predates_second_factor(old, setting)]

    errors = Errors()
    for settings in new_owned.values():
        for error in owned_settings.contradictions(wanted, settings):
            errors.add(error)
    errors.raise_if_any()

    document = old
    if exclusive:
        document = Document(path, b"", conf_keys.section_name)
    for owner, settings in old_owned.items():
        owned_settings.remove_markers(document, owner, settings)
        owned_settings.remove_dropped(document, settings, new_owned[owner], wanted)
    _merge_sections(document, wanted)
    for owner, settings in new_owned.items():
        for setting in settings:
            owned_settings.write(document, owner, setting, marked=setting not in unmarked)
    _update_ssh_login_block(host, document, wanted, new_owned[SECOND_FACTOR], had_block=had_block)
    return document


def _parse(file: File, *, ignore_errors: bool) -> Document:
    """Parse cockpit.conf. With `ignore_errors`, a file that cannot be parsed counts as empty."""
    try:
        return Document(file.path, file.content or b"", conf_keys.section_name)
    except PolicyError:
        if not ignore_errors:
            raise
        return Document(file.path, b"")


def _lowercase_keywords(document: Document) -> None:
    """Put into lower case the few values that Cockpit recognises only in lower case."""
    for section, keys in document.settings().items():
        for key in ("action", "warnbeforeconnecting"):
            value = keys.get(key, "").lower()
            if value in ("none", "remote-login-ssh", "false", "no"):
                document.set(section, conf_keys.key_name(section, key) or key, value)


def _merge_sections(document: Document, wanted: WantedSections) -> None:
    """Set the wanted keys in the document, and remove the keys and sections that are wanted as None."""
    for section, keys in wanted.items():
        if keys is None:
            document.remove_section(section)
            continue
        for key, value in keys.items():
            if value is None:
                document.remove(section, key)
            else:
                document.set(section, key, value)


def _has_ssh_login_block(document: Document) -> bool:
    """Return True if the document has `[Ssh-Login] command = /bin/false` and the comment that marks it as ours."""
    command = document.settings().get("ssh-login", {}).get("command")
    return document.has_comment(marker.line(AREA)) and command == SSH_LOGIN_BLOCK.value


def _update_ssh_login_block(
    host: Host, document: Document, wanted: WantedSections, second_factor: Sequence[ConfSetting], *, had_block: bool
) -> None:
    """Add or remove SSH_LOGIN_BLOCK, the setting that blocks logins through "Connect to" on Cockpit's login page.

    It is needed if we set `LoginTo = false` and Cockpit is so old that this only hides the field. It is not written if
    an authentication scheme (a section with an `action`) uses the SSH login, or if [Ssh-Login] has another command.

    `second_factor` holds the settings that the feature of that name needs in cockpit.conf. `had_block` says whether the
    old file had SSH_LOGIN_BLOCK.
    """
    document.remove_comment(marker.line(AREA))
    settings = document.settings()

    is_login_to_off = not conf_keys.is_true(settings.get("webservice", {}).get("loginto", "true"))
    is_login_to_ours = (
        had_block
        or any(setting.key == "LoginTo" for setting in second_factor)
        or "LoginTo" in (wanted.get("WebService") or {})
    )
    is_needed_by_scheme = any(keys.get("action") == "remote-login-ssh" for keys in settings.values())
    ssh_login_keys = settings.get("ssh-login", {})
    has_foreign_command = not had_block and ("command" in ssh_login_keys or "unixpath" in ssh_login_keys)
    has_wanted_command = bool((wanted.get(SSH_LOGIN_BLOCK.section) or {}).get("command"))
    may_block = not (is_needed_by_scheme or has_foreign_command or has_wanted_command)

    if is_login_to_off and is_login_to_ours and may_block and _only_hides_connect_to(host):
        owned_settings.write(document, AREA, SSH_LOGIN_BLOCK)
    elif had_block:
        owned_settings.remove_dropped(document, [SSH_LOGIN_BLOCK], [], wanted)


def _only_hides_connect_to(host: Host) -> bool:
    """Return True if the host's Cockpit is known to be too old to enforce `LoginTo = false`."""
    version = cockpit.version(host)
    if not version:
        return False
    return version < cockpit.LOGIN_TO_SINCE


def _check_folder_mode(host: Host, folder: str) -> None:
    """Raise PolicyError if other users cannot enter the folder. Cockpit's processes do not run as root."""
    status = host.disk.status(folder)
    if status and not status.st_mode & stat.S_IXOTH:
        raise PolicyError(
            f"{folder} has mode {stat.S_IMODE(status.st_mode):04o}, so Cockpit cannot read its settings. Make it 0755."
        )


def _repair_warnings(planned_host: Host, old_file: File, old_settings: ConfSettings) -> List[str]:
    """Return warnings about the side effects of rewriting a file that Cockpit could not read properly."""
    warnings = []
    revived = conf_settings.newly_in_force(planned_host, old_settings)
    if revived:
        warnings.append(f"the repair brings back settings that Cockpit had been discarding: {'; '.join(revived)}.")
    if old_settings and UNDECODED_BYTE.search(decode(old_file.path, old_file.content or b"")):
        warnings.append("some of its text was not UTF-8, and was taken for Latin-1. Check the diff.")
    return warnings
