"""What the tests of the features share."""

import json

BACKUP = "/usr/local/sbin/backup-now"
CONSOLE = "/usr/local/sbin/console"
BRIDGE = "/usr/bin/cockpit-bridge"
CONF = "/etc/cockpit/cockpit.conf"
COCKPIT_PAM = "/etc/pam.d/cockpit"
DROPINS = "/etc/sudoers.d"
PERMS = "/etc/sudoers.d/55_nsapi_perms"
RULES = "/etc/polkit-1/rules.d"
UNITS = "/etc/systemd/system"
STATE = "/var/lib/cockpit-access"
APPLICATIONS = {"web": {"services": ["nginx"]}, "backup": {"commands": [BACKUP]}}
EVERYONE = {"deploy", "alice", "bob", "john", "pat", "outsider"}
SECRET = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP"
OTHER_SECRET = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"
VACUUM = {
    "description": "Vacuum one database",
    "command": CONSOLE + " --dbname {name} {mode}",
    "parameters": {
        "name": {"pattern": "[a-z_]+"},
        "mode": {"choices": ["--full", "--analyze"], "default": "--analyze"},
    },
}


def mentions(text, *words):
    return all(word.lower() in text.lower() for word in words)


def warns(result, *words):
    """Return whether one warning holds all of these words."""
    return any(mentions(warning, *words) for warning in result["warnings"])


def sudo_allows(machine, user, command, runas="root"):
    return machine.execute(["sudo", "-n", "-l", "-U", user, "-u", runas, *command.split()])[0] == 0


def polkit_grants(machine, path):
    """Return the data in one of the collection's rules files."""
    return json.loads(machine.read(path).partition("var grants = ")[2].partition(";\n")[0])


def account_stack(machine, service="cockpit"):
    lines = machine.lines(f"/etc/pam.d/{service}")
    return [line.removeprefix("account ") for line in lines if line.startswith("account ")]


def changed_in_etc(machine, snapshot):
    return [path for path in machine.changed_since(snapshot) if path.startswith(("/etc", "/usr"))]
