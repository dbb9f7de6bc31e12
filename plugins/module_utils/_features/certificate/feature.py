# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`certificate`: the TLS certificate that Cockpit shows to browsers."""

import functools
import stat
from typing import Iterator, List, Optional, Sequence

from ..._base import values
from ..._base.confidential import Confidential
from ..._base.errors import PolicyError
from ..._base.plan import Action, File, Hook, Plan, Stage, text_file
from ..._engine.feature import Feature
from ..._formats import marker
from ..._formats.text import decode
from ..._host import cockpit, tls
from ..._host.view import Host
from . import pem, state
from .options import CertificateOptions, parse_chain, parse_key

AREA = "certificate"
KEY_PATH = tls.key_path(state.CERTIFICATE_PATH)
ROOT_READS_SINCE = 257  # an older Cockpit reads the certificate and the key as its own group, and not as root


class CertificateFeature(Feature):
    """Installs a certificate and its key, and checks by a real connection that Cockpit serves them."""

    NAME = "certificate"
    FOLDERS = (tls.FOLDER,)
    TRACE = "^/.*/zz-cockpit-access"

    certificate = Confidential(
        CertificateOptions,
        "The TLS certificate that Cockpit serves. A change restarts Cockpit.",
        ("cert_file", "key_file"),
        secret="key",
    )

    def plan(self, host: Host) -> Plan:
        """Install the policy's certificate or, if it gives none, remove any that we installed earlier."""
        if self.certificate.is_given:
            return self._plan_installation(host)
        if host.file(state.CERTIFICATE_PATH).exists:
            return self._plan_with_restart(host, [File(state.CERTIFICATE_PATH), File(KEY_PATH)])
        return Plan()

    def _plan_installation(self, host: Host) -> Plan:
        """Plan the policy's certificate. Raise PolicyError if Cockpit could not serve it, or would serve another."""
        options = self.certificate
        if cockpit.version(host) is None:
            raise PolicyError(f"{self.where}: this host has no Cockpit. Install it first.")
        chain = options.cert or parse_chain(_describe_path(options.cert_file), _read_source(host, options.cert_file))
        key = options.key or parse_key(_describe_path(options.key_file), _read_source(host, options.key_file))
        files = _key_and_certificate_files(host, options, chain, key)

        mismatch = state.pair_problem(chain, key)
        if mismatch:
            raise PolicyError(f"{self.where}: cannot be served: {mismatch}. Give a pair that belongs together.")
        # A certificate that expired while it was installed must not hold up the rest of the policy.
        server_certificate = pem.parse(chain)[0].body
        date_problem = state.validity_problem(host, server_certificate)
        if date_problem and _changes_any(host, files):
            raise PolicyError(f"{self.where}: the certificate {date_problem}. Give a valid one.")
        served_path = tls.served_certificate(host.with_files(files))
        if served_path != state.CERTIFICATE_PATH:
            raise PolicyError(
                f"{self.where}: Cockpit would serve {served_path} instead, whose name sorts last. Remove or rename it."
            )

        warnings = list(_certificate_warnings(host, options, server_certificate))
        plan = self._plan_with_restart(host, files, server_certificate)
        return plan._replace(warnings=[*warnings, *plan.warnings])

    def _plan_with_restart(self, host: Host, files: Sequence[File], expected: Optional[bytes] = None) -> Plan:
        """Plan these files, a restart of Cockpit, and a test connection if Cockpit is listening.

        `expected` is the certificate, in DER, that the connection must show. With None, any certificate will do.
        """
        warnings = []
        actions = []
        hooks = []
        if tls.is_listening(host):
            # These two commands are for the sake of an undo, which runs them again. A certificate that Cockpit
            # rejects can take the socket down, and putting the old files back does not start it.
            actions.append(Action(tls.RESET_FAILED_COMMAND, may_fail=True))
            actions.append(Action(["systemctl", "start", tls.SOCKET], may_fail=True))
            hooks.append(Hook(Stage.RESTARTED, functools.partial(_check_served, self.where, expected)))
        elif _changes_any(host, files):
            warnings.append(f"{self.where}: {tls.SOCKET} is not running, so no connection has verified this.")
        if host.has_systemd() and host.run(["systemctl", "is-failed", "cockpit.service"]).ok:
            warnings.append(f"{self.where}: Cockpit's last start failed. See 'journalctl -u cockpit.service'.")
        return Plan(
            files=files,
            secrets=[KEY_PATH],
            assets=[state.CERTIFICATE_PATH],  # not secret, but its content would only clutter a diff
            warnings=warnings,
            actions=actions,
            restarts=[cockpit.SERVICE],
            hooks=hooks,
        )

    @staticmethod
    def complete_rollback(host: Host, plan: Plan, where: str) -> Plan:
        """Make a rollback of the certificate check that Cockpit still answers."""
        if not any(file.path.startswith(tls.FOLDER) for file in plan.files) or not tls.is_listening(host):
            return plan
        check = Hook(Stage.RESTARTED, functools.partial(_check_served, where, None))
        return plan._replace(hooks=[*plan.hooks, check])


def _check_served(where: str, expected: Optional[bytes], host: Host) -> None:
    """Connect to Cockpit. Raise PolicyError if that fails, or if a certificate is expected and it shows another."""
    for served in tls.fetch_certificates(host, where):
        if expected is not None and served != expected:
            raise PolicyError(f"{where}: Cockpit serves another certificate. Look for an override of cockpit.service.")


def _changes_any(host: Host, files: Sequence[File]) -> bool:
    """Return True if one of these files differs from what the host has."""
    return any(file != host.file(file.path) for file in files)


def _describe_path(path: str) -> str:
    """Return the start of a message about a path from the policy: the option, and then the path."""
    return f"{values.origin(path)}: {path}"


def _read_source(host: Host, path: str) -> str:
    """Return the text of cert_file or key_file. It must exist, be writable only by root, and not be our own copy."""
    where = values.origin(path)
    content = host.content(path)
    weakness = host.disk.writable_by_others(path)
    if content is None:
        raise values.invalid(where, path, "is missing on this host. Put it there first.")
    if weakness:
        raise values.invalid(where, path, f"would be read by root, but {weakness}. Let only root write it.")
    if path in (state.CERTIFICATE_PATH, KEY_PATH):
        raise values.invalid(where, path, "is the file that this key writes. Name the original.")
    return decode(path, content)


def _key_and_certificate_files(host: Host, options: CertificateOptions, chain: str, key: str) -> List[File]:
    """Return the key's file and the certificate's. key_file and cert_file become links, unless Cockpit is old.

    The key is written first, because the certificate's file is what Cockpit looks for.
    """
    key_file = text_file(KEY_PATH, key, 0o600)
    certificate_file = text_file(state.CERTIFICATE_PATH, marker.header(AREA) + chain)

    # An old Cockpit sets this mode and group itself, even on the target of a link. So it always gets copies.
    group = host.group("cockpit-ws")
    if group and (cockpit.version(host) or 0) < ROOT_READS_SINCE:
        return [file._replace(mode=0o640, gid=group.gr_gid) for file in (key_file, certificate_file)]

    if options.key_file:
        key_file = File(KEY_PATH, link=str(options.key_file))
    if options.cert_file:
        certificate_file = File(state.CERTIFICATE_PATH, link=str(options.cert_file))
    return [key_file, certificate_file]


def _certificate_warnings(host: Host, options: CertificateOptions, server_certificate: bytes) -> Iterator[str]:
    """Warn of a certificate that is not valid for long enough, and of a key_file that everyone can read."""
    date_problem = state.validity_problem(host, server_certificate, state.WARNING_DAYS)
    if date_problem:
        yield f"{options.where}: the certificate {date_problem}. Renew it."
    if options.key_file:
        status = host.disk.status(options.key_file)
        if status and status.st_mode & stat.S_IROTH:
            yield f"{_describe_path(options.key_file)} has a mode that lets anyone read it. Make it 0600."
