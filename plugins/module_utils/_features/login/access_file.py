# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The configuration file for pam_access, which lists the client addresses that may log in."""

import ipaddress
import re
from typing import List, Sequence

from ..._base import values

# When Cockpit listens on IPv6 too, its IPv4 clients appear with addresses in this network.
IPV4_MAPPED_PREFIX = "::ffff:"
IPV4_MAPPED = ipaddress.IPv6Network("::ffff:0:0/96")


def parse_network(where: str, value: object) -> str:
    """Parse an IPv4 or IPv6 address or network, and return it as a network in CIDR notation."""
    text = values.text(where, value)
    not_a_network = "is not an address or a network. Write 10.0.0.0/8 or '2001:db8::/32'."
    if "%" in text:  # a zone, as in fe80::1%eth0, which only newer versions of Python accept
        raise values.invalid(where, value, not_a_network)
    try:
        parsed = ipaddress.ip_network(text, strict=False)
    except ValueError:
        raise values.invalid(where, value, not_a_network) from None
    if ipaddress.ip_interface(text).ip != parsed.network_address:
        raise values.invalid(where, value, f"is one address within {parsed}. Give that network, or the address alone.")
    return str(parsed)


def render(networks: Sequence[str]) -> str:
    """Return the lines that admit clients from these networks and deny all others."""
    origins = []
    for cidr in networks:
        if ":" in cidr:
            origins.extend(_ipv6_origins(ipaddress.IPv6Network(cidr)))
        else:
            origins.extend(_ipv4_origins(ipaddress.IPv4Network(cidr)))
    allow_lines = "".join(f"+:ALL:{origin}\n" for origin in values.unique(origins))
    return allow_lines + "-:ALL:ALL\n"


def admitted_networks(text: str) -> List[str]:
    """Return the networks that a file written by `render` admits, without the IPv6 forms of its IPv4 networks."""
    origins = re.findall(r"(?m)^\+:ALL:(.*)$", text)
    return [origin for origin in origins if not origin.startswith(IPV4_MAPPED_PREFIX)]


def _ipv4_origins(ipv4_network: ipaddress.IPv4Network) -> List[str]:
    """Return what pam_access needs to admit an IPv4 network: the network itself, and its mapped IPv6 form."""
    parts = [ipv4_network]
    if ipv4_network.prefixlen == 0:
        # pam_access reads a prefix length of 0 as a single address, so write the two halves.
        parts = list(ipv4_network.subnets())
    origins = []
    for part in parts:
        origins.append(str(part))
        origins.append(f"{IPV4_MAPPED_PREFIX}{part.network_address}/{IPV4_MAPPED.prefixlen + part.prefixlen}")
    return origins


def _ipv6_origins(ipv6_network: ipaddress.IPv6Network) -> List[str]:
    """Return what pam_access needs to admit an IPv6 network.

    If the network is larger than the mapped range and contains it, that range is cut out, so that it does not admit
    every IPv4 client. This also avoids the prefix length 0, which pam_access reads as a single address.
    """
    if ipv6_network.overlaps(IPV4_MAPPED) and ipv6_network.prefixlen < IPV4_MAPPED.prefixlen:
        return [str(part) for part in sorted(ipv6_network.address_exclude(IPV4_MAPPED))]
    return [str(ipv6_network)]
