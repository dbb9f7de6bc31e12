# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The options under the policy's `listen`."""

import ipaddress

from ..._base import limits, values
from ..._base.errors import PolicyError
from ..._base.fields import Record, Scalar, flag, words
from ..._host.tls import DEFAULT_PORT

MAX_PORT = 65535


def _parse_port(where: str, value: object) -> int:
    return values.integer(where, value, 1, MAX_PORT)


def _parse_address(where: str, value: object) -> str:
    """Return an IP address in its standard form. It may be given in brackets, but not with a scope such as %eth0.

    Refuse "::" and IPv6 link-local addresses too.
    """
    try:
        text = values.matching(where, value, r"[^%]+", "")
        address = ipaddress.ip_address(text.strip("[]"))
    except (ValueError, PolicyError):
        raise values.invalid(where, value, "is not an IP address. Give one without a port or a prefix.") from None
    if str(address) == "::" or (address.version == 6 and address.is_link_local):
        hint = "is not one address that Cockpit can listen on. For all of the host's, leave addresses out."
        raise values.invalid(where, value, hint)
    return str(address)


class ListenOptions(Record):
    """Cockpit's port and addresses, and whether firewalld lets the port through."""

    port = Scalar(_parse_port, DEFAULT_PORT, "The TCP port.", "int")
    addresses = words(
        _parse_address,
        "The host's IPv4 and IPv6 addresses to listen on. By default, all.",
        r",\s",
        most=limits.ADDRESSES,
        hint="Name fewer, or leave the option out to listen on all.",
    )
    firewall = flag("Whether the port is opened in firewalld's default zone.")

    @property
    def is_given(self) -> bool:
        """Whether the policy asks for anything. If it does not, Cockpit goes back to its own settings."""
        return bool(self.layers.get("port") or self.addresses or self.firewall)
