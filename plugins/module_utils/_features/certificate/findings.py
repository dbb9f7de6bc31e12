# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The audit's checks of the certificate that Cockpit serves."""

from ..._base.errors import PolicyError
from ..._host import tls
from ..._host.view import Host
from ..._model.findings import Findings
from . import pem, state

RENEWED_BY_COCKPIT = tls.FOLDER + "/0-self-signed.cert"


def check(host: Host, findings: Findings) -> None:
    """Report a served certificate that hides the policy's own, cannot be used, or expires soon.

    Cockpit's own self-signed certificate is not checked, because Cockpit renews it.
    """
    path = tls.served_certificate(host)
    if path is None or path == RENEWED_BY_COCKPIT:
        return
    if path != state.CERTIFICATE_PATH and host.file(state.CERTIFICATE_PATH).exists:
        findings.add("certificate_broken", f"Cockpit serves {path}, and not the policy's certificate.", "Remove it.")
    try:
        _check_contents(host, path, findings)
    except (ValueError, PolicyError):
        _report_unusable(path, "it cannot be read", findings)


def _check_contents(host: Host, path: str, findings: Findings) -> None:
    """Report a certificate that has no matching private key, or else one that is not valid for long enough.

    The key may be in the certificate's own file, or in the key file beside it.
    """
    blocks = [*pem.parse(host.text(path)), *pem.parse(host.text(tls.key_path(path)))]
    chain = [block for block in blocks if block.label == pem.CERTIFICATE]
    keys = [block for block in blocks if block.is_key]
    if not chain or not keys:
        _report_unusable(path, "it, or its key, is missing", findings)
        return

    mismatch = state.pair_problem(pem.render(chain), pem.render([keys[0]]))
    if mismatch:
        _report_unusable(path, mismatch, findings)
        return

    date_problem = state.validity_problem(host, chain[0].body, state.WARNING_DAYS)
    if date_problem:
        findings.add("certificate_ending", f"Cockpit's certificate {path} {date_problem}.", "Renew it.")


def _report_unusable(path: str, reason: str, findings: Findings) -> None:
    findings.add("certificate_broken", f"Cockpit cannot start with {path}: {reason}.", "Replace or remove it.")
