# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Where the policy's certificate is installed, and what can be wrong with a certificate.

Saved audits compare the texts that these functions return.
"""

import os
import re
import tempfile

from ..._base import times
from ..._base.paths import RUN
from ..._host import tls
from ..._host.view import Host
from . import pem

CERTIFICATE_PATH = tls.FOLDER + "/zz-cockpit-access.cert"
WARNING_DAYS = 30  # a certificate that expires within this many days gets a warning
SECONDS_PER_DAY = 86400
WRONG_KEY_REASONS = "MISMATCH|NO_CERTIFICATE_ASSIGNED|NO_PRIVATE_KEY"  # a pattern for OpenSSL's reason codes


def pair_problem(certificate: str, key: str) -> str:
    """Return why a certificate and a key, both as PEM text, cannot be served together. It is empty if they can."""
    import ssl

    os.makedirs(RUN, 0o750, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=RUN) as pair_file:  # OpenSSL reads only files
        pair_file.write(certificate + key)
        pair_file.flush()
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(pair_file.name, password="")
        except ssl.SSLError as error:
            if re.search(WRONG_KEY_REASONS, str(error.reason)):
                return "the key is not that of the first certificate"
            return f"OpenSSL says {error.reason or 'no'}"
    return ""


def validity_problem(host: Host, certificate: bytes, days: int = 0) -> str:
    """Return why a DER certificate is not valid from now until that many days from now. It is empty if it is valid."""
    start, end = pem.validity_period(certificate)
    now = host.now()
    if start > now:
        return f"is not valid before {times.format_time(start)}"
    if end < now:
        return f"expired at {times.format_time(end)}"
    if end < now + days * SECONDS_PER_DAY:
        return f"ends at {times.format_time(end)}"
    return ""
