# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The second factor that we installed on a host, and the login methods that bypass it."""

from typing import Dict, Sequence

from ..._catalog import managed_files
from ..._formats import marker
from ..._host import conf_settings
from ..._host.view import Host
from ..conf.state import ConfSetting

AREA = "second_factor"
MODULE = "pam_google_authenticator.so"
# For each bypass, by its name in allow_bypass: how to close it.
BYPASS_HINTS = {
    "kerberos": "In conf, set negotiate.action to none",
    "certificate": "In conf, set WebService.ClientCertAuthentication to false",
    "handlers": "Remove the handler",
    "connect_to": 'Remove what keeps "Connect to" open from cockpit.conf',
}


def installed_marker(host: Host) -> marker.Marker:
    """Return the data in the header comment of our second factor's PAM file. It is empty if we installed none."""
    return marker.read(managed_files.SECOND_FACTOR_STACK, host.text(managed_files.SECOND_FACTOR_STACK))


def accepted_bypasses(host: Host) -> Sequence[str]:
    """Return the allow_bypass with which the host's second factor was installed."""
    return list(installed_marker(host).get("allow_bypass", ()))


def open_bypasses(host: Host) -> Dict[str, str]:
    """Return the host's open login methods that never run Cockpit's auth stack, and so ask for no code.

    Each key is a name for allow_bypass. Its value describes the method, and saved audits compare that text.
    """
    settings = conf_settings.in_force(host)
    schemes = conf_settings.login_schemes(host)
    schemes_with_handler = [scheme for scheme in schemes if conf_settings.has_handler(settings, scheme)]
    methods = {}
    if "negotiate" in schemes and "negotiate" not in schemes_with_handler:
        methods["kerberos"] = "Kerberos logins"
    if "tls-cert" in schemes:
        methods["certificate"] = "Certificate logins"
    if schemes_with_handler:
        methods["handlers"] = f"Logins by the handler of {' and '.join(schemes_with_handler)}"
    if conf_settings.connect_to_is_open(host):
        methods["connect_to"] = 'Logins under "Connect to"'
    return methods


def closing_settings(where: str) -> Dict[str, ConfSetting]:
    """Return the cockpit.conf setting that closes a bypass, for each bypass that the feature closes by itself."""
    return {
        "connect_to": ConfSetting("WebService", "LoginTo", "false", where),
        "kerberos": ConfSetting("negotiate", "action", "none", where),
    }
