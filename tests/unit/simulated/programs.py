"""The small simulated programs. Each takes the machine and the call, and returns the status, stdout and stderr."""

import hashlib
import json
import os

from .python import compiled

COCKPIT_PACKAGES = ("/usr/share/cockpit", "/usr/local/share/cockpit")


def answering(stdout="", status=0, stderr=""):
    """Return a program that always gives this answer."""
    return lambda _machine, _call: (status, stdout, stderr)


def cockpit(machine, call):
    if "--version" in call.argv:
        return 0, f"Version: {machine.flavour.cockpit}\nProtocol: 1\n", ""
    folders = [path for parent in COCKPIT_PACKAGES for path in machine.listing(parent)]
    packages = [path for path in folders if machine.exists(path + "/manifest.json")]
    overrides = [path for path in machine.listing("/etc/cockpit") if path.endswith(".override.json")]
    for path in [*(folder + "/manifest.json" for folder in packages), *overrides]:
        try:
            json.loads(machine.read(path))
        except ValueError as error:
            return 1, "", f"{path}: {error}\n"
    return 0, "".join(f"{os.path.basename(path)}  {path}\n" for path in packages), ""


def runuser(machine, call):
    _name, _option, user, _dashes, *argv = call.argv
    try:
        uid = machine.accounts.user(user).pw_uid
    except KeyError:
        return 1, "", f"runuser: user {user} does not exist\n"
    return machine.execute(argv, uid, call.has_terminal)


def env(machine, call):
    """Start a Python script only as far as compiling it."""
    path = call.argv[1]
    if not machine.processes.which(path):
        return 126, "", f"env: '{path}': Permission denied\n"
    compiled(machine.fs.node(path).content)
    return 0, "", ""


def sh(machine, call):
    script, arguments = call.argv[2], call.argv[4:]
    if script.startswith("id -u"):
        return 0, f"{call.uid}\n", ""
    assert script.startswith("kill -"), f"not simulated: {call.argv}"
    for pid in arguments:
        machine.processes.end(int(pid), forcibly="KILL" in script)
    return 0, "", ""


def grep(machine, call):
    _name, _options, text, *paths = call.argv
    return (0 if any(text in machine.read(path) for path in paths) else 1), "", ""


def tac(machine, call):
    return 0, "".join(reversed(machine.read(call.argv[1]).splitlines(keepends=True))), ""


def checksum(machine, call):
    name, path = call.argv
    if not machine.exists(path):
        return 1, "", f"{name}: {path}: No such file or directory\n"
    return 0, f"{hashlib.new(name.removesuffix('sum'), machine.fs.node(path).content).hexdigest()}  {path}\n", ""


def hostname(machine, _call):
    return 0, " ".join(machine.network.addresses[2:]) + "\n", ""


def sshd(machine, _call):
    """Print the settings in lower case, as `sshd -T` does. Match blocks are not simulated."""
    settings = {"passwordauthentication": "yes", "permitrootlogin": "without-password"}
    for line in machine.read("/etc/ssh/sshd_config").splitlines():
        name, _blank, value = line.partition(" ")
        settings[name.lower()] = value
    return 0, "".join(f"{name} {word}\n" for name, value in settings.items() for word in value.split()), ""


def dpkg_query(machine, call):
    paths = [path.replace("\\", "") for path in call.argv[2:]]
    rows = [f"{machine.packaged[path]}: {path}\n" for path in paths if path in machine.packaged]
    return (0 if len(rows) == len(paths) else 1), "".join(rows), ""
