"""What only some hosts have: SELinux, firewalld and NethServer."""

import json

from . import programs

DATABASE = "/var/lib/nethserver/db/configuration"
MANIFESTS = "/usr/share/cockpit/nethserver/applications"
PERMS = "/etc/sudoers.d/55_nsapi_perms"
LOCAL_LABELS = "/var/lib/selinux/targeted/active/ports.local"


class SELinux:
    def __init__(self, machine):
        self.shipped = {9090: "websm_port_t", 443: "http_port_t"}
        self.local = {}
        machine.write("/sys/fs/selinux/enforce", "1")
        machine.write("/etc/selinux/config", "SELINUXTYPE=targeted\n")
        machine.write(LOCAL_LABELS, "")
        machine.add_program("/usr/sbin/semanage", self.semanage)

    def semanage(self, machine, call):
        verb = call.argv[2]
        labels = {**self.shipped, **self.local}
        if verb == "--list":
            ports = {label: [str(port) for port in labels if labels[port] == label] for label in labels.values()}
            return 0, "".join(f"{label}  tcp  {', '.join(listed)}\n" for label, listed in ports.items()), ""
        port = int(call.argv[-1])
        if (verb == "-a") == (port in labels):
            return 1, "", f"ValueError: {verb} does not fit port tcp/{port}\n"
        if verb == "-d":
            del self.local[port]
        else:
            self.local[port] = call.argv[4]
        rows = (f"portcon tcp {port} system_u:object_r:{label}:s0\n" for port, label in self.local.items())
        machine.write(LOCAL_LABELS, "".join(rows))
        return 0, "", ""


class Firewalld:
    def __init__(self, machine):
        self.zones = ["public"]  # the first is the default
        self.running = set()  # each as "public 443/tcp"
        self.permanent = set()
        machine.add_program("/usr/bin/firewall-cmd", self.firewall_cmd)

    def firewall_cmd(self, _machine, call):
        options = dict(word.partition("=")[::2] for word in call.argv[1:])
        if "--get-default-zone" in options:
            return 0, self.zones[0] + "\n", ""
        if "--get-active-zones" in options:
            return 0, "".join(f"{zone}\n  interfaces: eth{place}\n" for place, zone in enumerate(self.zones)), ""
        opened = self.permanent if "--permanent" in options else self.running
        verb, _equals, port = call.argv[-1].partition("=")
        opening = f"{options['--zone']} {port}"
        if verb == "--query-port":
            return (0 if opening in opened else 1), "", ""
        {"--add-port": opened.add, "--remove-port": opened.discard}[verb](opening)
        return 0, "success\n", ""


def install_nethserver(machine):
    """Add NethServer's database, its aliases, and the event that expands its template of delegations."""
    machine.write(DATABASE, "cockpit.socket=service|access|green|delegation||status|enabled\n", 0o640)
    machine.add_group("locals", 3100)
    machine.add_group("domain admins", 3101)
    machine.add_user("admin", 1100)
    aliases = {"PUBLIC": "system-status/read", "ADMINS": "system-users/update", "SYSTEM_STORAGE": "system-storage/read"}
    for script in aliases.values():
        machine.add_program(f"/usr/libexec/nethserver/api/{script}", programs.answering())
    rows = (f"Cmnd_Alias NSAPI_{alias} = /usr/libexec/nethserver/api/{script}\n" for alias, script in aliases.items())
    machine.write("/etc/sudoers.d/50_nsapi", "".join(rows), 0o440)
    machine.packaged["/etc/sudoers.d/50_nsapi"] = "nethserver-cockpit"
    machine.write("/etc/e-smith/templates/etc/sudoers.d/55_nsapi_perms/10base", "{ }\n")
    machine.fs.make_folders("/etc/e-smith/events/delegation-save")
    machine.add_program("/usr/sbin/e-smith/signal-event", signal_event)
    signal_event(machine, None)


def signal_event(machine, _call):
    fields = next(line for line in machine.lines(DATABASE) if line.startswith("cockpit.socket=")).split("|")
    delegation = dict(zip(fields[1::2], fields[2::2], strict=True)).get("delegation", "")
    holders = {"%locals": [], "%domain users": []}
    for group, *routes in (record.split(":") for record in delegation.split(",") if record):
        holders["%" + group] = [route if route.startswith("nethserver-") else "system-" + route for route in routes]
    applications = [json.loads(machine.read(path))["id"] for path in machine.listing(MANIFESTS)]
    holders["%domain admins"] = holders["admin"] = ["admins", *applications]
    rows = []
    for who, names in holders.items():
        aliases = sorted("NSAPI_" + name.upper().replace("-", "_") for name in ["public", *names])
        rows.append(who.replace(" ", "\\ ", 1) + f" ALL=NOPASSWD: {', '.join(aliases)}\n")
    machine.write(PERMS, "".join(rows) + machine.read("/etc/e-smith/custom-fragment"), 0o440)
    return 0, "", ""
