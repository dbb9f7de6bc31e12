"""The client addresses that pam_access admits."""

import ipaddress
import re
from typing import Iterator, List, Sequence

from .._base import values

MAPPED = "::ffff:0:0/96"  # where Cockpit's IPv4 clients appear, when it listens on IPv6 too


def network(where: str, value: object) -> str:
    text = values.text(where, value)
    try:
        found = ipaddress.ip_network(text if "%" not in text else "", strict=False)
    except ValueError:
        raise values.refused(where, value, "is no address or network. Write 10.0.0.0/8 or '2001:db8::/32'.") from None
    if ipaddress.ip_interface(text).ip != found.network_address:
        raise values.refused(where, value, f"is one address within {found}. Give that network, or the address alone.")
    return str(found)


def render(networks: Sequence[str]) -> str:
    origins = values.unique(origin for one in networks for origin in _origins(one))
    return "".join(f"+:ALL:{origin}\n" for origin in origins) + "-:ALL:ALL\n"


def admitted(text: str) -> List[str]:
    return [origin for origin in re.findall(r"(?m)^\+:ALL:(.*)$", text) if not origin.startswith("::ffff:")]


def _origins(text: str) -> Iterator[str]:
    """pam_access takes a prefix of 0 for one address."""
    if ":" in text:
        six, mapped = ipaddress.IPv6Network(text), ipaddress.IPv6Network(MAPPED)
        covers_ipv4 = six.overlaps(mapped) and six.prefixlen < mapped.prefixlen
        yield from map(str, sorted(six.address_exclude(mapped)) if covers_ipv4 else [six])
    else:
        four = ipaddress.IPv4Network(text)
        for part in [four] if four.prefixlen else four.subnets():
            yield from (str(part), f"::ffff:{part.network_address}/{96 + part.prefixlen}")
