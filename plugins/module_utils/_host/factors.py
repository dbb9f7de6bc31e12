"""The second factor that a host has from us."""

from typing import Dict, Sequence

from .._formats import marker
from . import conf_settings, pam_files
from .machine import Host

AREA = "second_factor"
MODULE = "pam_google_authenticator.so"
SERVICE = "cockpit-access-second-factor"
PATH = f"{pam_files.ETC}/{SERVICE}"
CURES = {
    "kerberos": "In conf, set negotiate.action to none",
    "certificate": "In conf, set WebService.ClientCertAuthentication to false",
    "handlers": "Remove the handler",
    "connect_to": 'Remove what keeps "Connect to" open from cockpit.conf',
}


def installed(host: Host) -> marker.Marker:
    return marker.read(PATH, host.text(PATH))


def accepted(host: Host) -> Sequence[str]:
    return list(installed(host).get("allow_bypass", ()))


def bypasses(host: Host) -> Dict[str, str]:
    """The ways in that never run Cockpit's auth stack, each with what to call it."""
    settings, schemes = conf_settings.in_force(host), conf_settings.login_schemes(host)
    handled = [scheme for scheme in schemes if conf_settings.has_handler(settings, scheme)]
    found = {
        "kerberos": "Kerberos logins" * ("negotiate" in schemes and "negotiate" not in handled),
        "certificate": "Certificate logins" * ("tls-cert" in schemes),
        "handlers": f"Logins by the handler of {' and '.join(handled)}" * bool(handled),
        "connect_to": 'Logins under "Connect to"' * conf_settings.connect_to_is_open(host),
    }
    return {name: text for name, text in found.items() if text}
