"""What SELinux and firewalld say of a TCP port."""

import re
from typing import Dict, List, NamedTuple

from .._base.errors import Refusal
from .machine import Host

LABEL = "websm_port_t"


class Opening(NamedTuple):
    zone: str
    port: int

    def command(self, verb: str, permanent: bool) -> List[str]:
        return ["firewall-cmd", *["--permanent"] * permanent, f"--zone={self.zone}", f"--{verb}-port={self.port}/tcp"]


def has_selinux(host: Host) -> bool:
    return host.status("/sys/fs/selinux/enforce") is not None


def local_label(host: Host, port: int) -> str:
    """The type that semanage has given it. Its store is read, since semanage takes seconds to start."""
    policy = "".join(re.findall(r"(?m)^SELINUXTYPE=([\w-]+)", host.text("/etc/selinux/config"))[-1:])
    stored = host.text(f"/var/lib/selinux/{policy}/active/ports.local")
    return "".join(re.findall(rf"(?m)^portcon tcp {port} \w+:\w+:(\w+)", stored)[-1:])


def labels(host: Host, where: str) -> Dict[str, List[str]]:
    """By type, the ports and ranges that have it."""
    answer = host.cached("port labels", lambda: host.run(["semanage", "port", "--list"]))
    if not answer.ok:
        raise Refusal(
            f"{where}: the port needs an SELinux label: {answer.message}. Install policycoreutils-python-utils."
        )
    return {name: listed.split(", ") for name, listed in re.findall(r"(?m)^(\w+) +tcp +(.*)$", answer.stdout)}


def default_zone(host: Host, where: str) -> str:
    answer = host.run(["firewall-cmd", "--get-default-zone"])
    if not answer.ok:
        raise Refusal(
            f"{where}: needs a running firewalld: {answer.message}. Start it: the port is opened and closed through it."
        )
    return answer.stdout.strip()


def other_zones(host: Host, zone: str) -> List[str]:
    """Those that take interfaces or sources out of this one."""
    found = re.findall(
        r"(?m)^(\S+).*\n\s+(?:interfaces|sources)", host.run(["firewall-cmd", "--get-active-zones"]).stdout
    )
    return [name for name in found if name not in (zone, "docker", "libvirt", "trusted")]


def is_open(host: Host, opening: Opening, permanent: bool) -> bool:
    return host.run(opening.command("query", permanent)).ok
