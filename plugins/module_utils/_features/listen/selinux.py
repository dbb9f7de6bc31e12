# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The SELinux label that lets Cockpit listen on a TCP port other than its default."""

import re
from typing import Any, Dict, List, NamedTuple, Optional

from ..._base.errors import PolicyError
from ..._base.plan import Action
from ..._host.commands import Output
from ..._host.tls import DEFAULT_PORT
from ..._host.view import Host, cached_fact

COCKPIT_LABEL = "websm_port_t"

# A label that we set, as the marker of our drop-in stores it. Its keys are:
#   "port": the port
#   "was":  the local label that ours replaced, or empty text
#   "verb": the semanage option that sets it, -a (add) or -m (modify)
LabelRecord = Dict[str, Any]


class LabelPlan(NamedTuple):
    """How the labels get to what a port needs."""

    record: Optional[LabelRecord]  # the label that is ours afterwards
    actions: List[Action]


def plan_label(host: Host, where: str, port: int, old_record: Optional[LabelRecord]) -> LabelPlan:
    """Plan Cockpit's label for a port, and take back the label that an earlier run set on another port.

    A label that someone else set is never removed, and one that ours replaced is restored.
    `old_record` describes the label that an earlier run set, if any. Without SELinux it is kept, and nothing is done.
    """
    if not _has_selinux(host):
        return LabelPlan(old_record, [])
    removals = []
    if old_record and _local_label(host, old_record["port"]) == COCKPIT_LABEL:
        if old_record["port"] == port:
            return LabelPlan(old_record, [])
        removals.append(_label_action(old_record).reversed())

    record = _needed_label(host, where, port)
    if record is None:
        return LabelPlan(None, removals)
    return LabelPlan(record, [_label_action(record), *removals])


def _needed_label(host: Host, where: str, port: int) -> Optional[LabelRecord]:
    """Return the label to set on a port. Return None if the port has Cockpit's, or if SELinux has no such label."""
    local_label = _local_label(host, port)
    if port == DEFAULT_PORT or local_label == COCKPIT_LABEL:
        return None
    ports_by_label = _ports_by_label(host, where)
    if COCKPIT_LABEL not in ports_by_label or str(port) in ports_by_label[COCKPIT_LABEL]:
        return None
    has_other_label = any(str(port) in ports for ports in ports_by_label.values())
    verb = "-m" if has_other_label else "-a"
    return {"port": port, "was": local_label, "verb": verb}


def _label_action(record: LabelRecord) -> Action:
    """Return the command that sets a label. Its inverse restores the label that it replaced, or else deletes ours.

    `record` has the "port", semanage's "verb" (-a or -m), and under "was" the replaced label or "".
    """
    port_arguments = ["-p", "tcp", str(record["port"])]
    set_label = ["semanage", "port", record["verb"], "-t", COCKPIT_LABEL, *port_arguments]
    if record["was"]:
        return Action(set_label, ["semanage", "port", "-m", "-t", record["was"], *port_arguments])
    return Action(set_label, ["semanage", "port", "-d", *port_arguments])


def _has_selinux(host: Host) -> bool:
    return host.disk.status("/sys/fs/selinux/enforce") is not None


def _local_label(host: Host, port: int) -> str:
    """Return the label that semanage has given a port on this host, or empty text if it has given none.

    This reads semanage's store, because semanage itself takes seconds to start.
    """
    policy_name = _last_match(r"(?m)^SELINUXTYPE=([\w-]+)", host.text("/etc/selinux/config"))
    store = host.text(f"/var/lib/selinux/{policy_name}/active/ports.local")
    # A line reads: portcon tcp 9999 system_u:object_r:websm_port_t:s0
    return _last_match(rf"(?m)^portcon tcp {port} \w+:\w+:(\w+)", store)


def _last_match(pattern: str, text: str) -> str:
    """Return the group of a pattern's last match in a text, or empty text if it does not match."""
    matches = re.findall(pattern, text)
    if not matches:
        return ""
    return str(matches[-1])


def _ports_by_label(host: Host, where: str) -> Dict[str, List[str]]:
    """Return the TCP ports and port ranges that have each label."""
    output = _list_ports(host)
    if not output.ok:
        raise PolicyError(
            f"{where}: the port needs an SELinux label: {output.message}. Install policycoreutils-python-utils."
        )
    # A line reads: http_port_t    tcp    80, 81, 443
    rows = re.findall(r"(?m)^(\w+) +tcp +(.*)$", output.stdout)
    return {label: ports.split(", ") for label, ports in rows}


@cached_fact
def _list_ports(host: Host) -> Output:
    return host.run(["semanage", "port", "--list"])
