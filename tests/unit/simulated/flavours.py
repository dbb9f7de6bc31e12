"""The kinds of machine, and what is installed on each. They follow the lab's hosts (tests/lab/files/provision.sh)."""

from typing import NamedTuple

import pytest

from . import polkit, programs, python, sudo


class Flavour(NamedTuple):
    name: str
    sudo: str
    polkit: str
    cockpit: int
    sudo_rs: str = ""  # if it is installed, it comes first on the PATH


FLAVOURS = {
    flavour.name: flavour
    for flavour in (
        Flavour("bullseye", "1.9.5p2", "0.105", 239),
        Flavour("bookworm", "1.9.13p3", "122", 287),
        Flavour("trixie", "1.9.16p2", "126", 337),
        Flavour("sudo-rs", "1.9.16p2", "126", 337, sudo_rs="0.2.5"),
    )
}
USERS = {"deploy": 1000, "alice": 1001, "bob": 1002, "john": 1003, "pat": 1004, "outsider": 1005}
PAM_MODULES = "/usr/lib/x86_64-linux-gnu/security"
BINARY = "\x7fELF"

FILES = {
    "/dev/null": "",
    "/proc/mountinfo": "1 0 8:1 / / rw - ext4 /dev/sda1 rw\n",
    "/etc/os-release": "ID=debian\n",
    "/etc/nsswitch.conf": "passwd: files systemd\ngroup: files systemd\n",
    "/etc/shells": "/bin/sh\n/bin/bash\n",
    "/etc/passwd": "root:x:0:0::/root:/bin/bash\nnobody:x:65534:65534::/nonexistent:/usr/sbin/nologin\n",
    "/etc/group": "root:x:0:\nsudo:x:27:\ncockpit-ws:x:110:\nnogroup:x:65534:\n"
    "web operators:x:3001:alice\ng1:x:3002:bob\nplatform:x:3003:pat\n",
    "/etc/ssh/sshd_config": "PasswordAuthentication yes\n",
    "/etc/pam.d/common-auth": "auth [success=1 default=ignore] pam_unix.so nullok\n"
    "auth requisite pam_deny.so\nauth required pam_permit.so\n",
    "/etc/pam.d/common-account": "account [success=1 new_authtok_reqd=done default=ignore] pam_unix.so\n"
    "account requisite pam_deny.so\naccount required pam_permit.so\n",
    "/etc/pam.d/common-session": "session required pam_unix.so\n",
    "/usr/lib/systemd/system/cockpit.socket": "[Socket]\nListenStream=9090\n",
    "/usr/lib/systemd/system/cockpit.service": "[Service]\nExecStart=/usr/lib/cockpit/cockpit-ws\n",
    "/usr/lib/systemd/system/cockpit-wsinstance-https@.service": "[Service]\nGroup=cockpit-ws\n",
    "/usr/lib/systemd/system/ssh.service": "[Service]\nExecStart=/usr/sbin/sshd -D\n",
    "/usr/lib/systemd/system/nginx.service": "[Service]\nExecStart=/usr/sbin/nginx\n",
    "/usr/libexec/sudo/sudoers.so": "editor arguments may not contain",
    "/usr/share/cockpit/systemd/manifest.json": '{"menu": {"index": {}, "services": {}, "logs": {}},'
    ' "tools": {"terminal": {}}}',
    "/usr/share/cockpit/users/manifest.json": '{"menu": {"index": {}}}',
    "/usr/share/cockpit/shell/manifest.json": '{"bridges": ['
    '{"privileged": true, "label": "sudo", "spawn": ["sudo", "-k", "-A", "cockpit-bridge", "--privileged"]},'
    '{"privileged": true, "label": "pkexec",'
    ' "spawn": ["pkexec", "--disable-internal-agent", "cockpit-bridge", "--privileged"]}]}',
}
FOLDERS = (
    *("/tmp", "/root", "/run/systemd/system", "/var/lib", "/var/log", "/usr/local/bin", "/usr/local/share"),
    *("/usr/local/libexec", "/etc/cockpit/ws-certs.d", "/etc/polkit-1/rules.d", "/etc/security", "/etc/nginx"),
    *("/etc/systemd/system/multi-user.target.wants", "/etc/systemd/system/timers.target.wants"),
    "/etc/systemd/system/sockets.target.wants",
)
COMMON_STACKS = "@include common-auth\n@include common-account\n@include common-session\n"
DENY_LIST = "auth required pam_listfile.so item=user sense=deny file=/etc/cockpit/disallowed-users onerr=succeed\n"
COCKPIT_STACK = """#%PAM-1.0
auth required pam_sepermit.so
auth substack common-auth
auth optional pam_ssh_add.so
{deny_list}account required pam_nologin.so
account include common-account
session required pam_loginuid.so
session optional pam_keyinit.so force revoke
session include common-session
"""
SUDOERS = """Defaults env_reset
Defaults secure_path="/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
root ALL=(ALL:ALL) ALL
%sudo ALL=(ALL:ALL) ALL
@includedir /etc/sudoers.d
"""
PAM_MODULE_NAMES = (
    *("access", "deny", "exec", "faillock", "google_authenticator", "keyinit", "listfile", "loginuid", "nologin"),
    *("permit", "sepermit", "shells", "ssh_add", "sss", "succeed_if", "unix"),
)
# These are there to be named in rules. Running one does nothing.
IDLE_PROGRAMS = (
    *("/usr/bin/bash", "/usr/bin/cat", "/usr/bin/true", "/usr/bin/id", "/usr/bin/less", "/usr/bin/vi"),
    *("/usr/bin/journalctl", "/usr/bin/passwd", "/usr/bin/pkexec", "/usr/bin/mount", "/usr/bin/test"),
    *("/usr/sbin/nginx", "/usr/sbin/nologin", "/usr/local/sbin/backup-now", "/usr/local/sbin/console"),
)


def on(*names):
    """Run a test with a `machine` of each of these flavours."""
    return pytest.mark.parametrize("machine", names, indirect=True)


def provision(machine):
    for folder in FOLDERS:
        machine.fs.make_folders(folder)
    machine.chmod("/tmp", 0o1777)
    for name in ("bin", "sbin", "lib"):
        machine.symlink(f"/{name}", f"usr/{name}")
    machine.symlink("/var/run", "/run")
    for path, text in FILES.items():
        machine.write(path, text)
    machine.write("/etc/shadow", "root:$6$hash:20000:0:99999:7:::\n", 0o640)
    for name, uid in USERS.items():
        machine.add_user(name, uid)
    _install_programs(machine)
    _install_pam(machine)
    _install_sudo(machine)
    _install_polkit(machine)
    machine.systemd.boot()


def _install_programs(machine):
    handlers = {
        **dict.fromkeys(IDLE_PROGRAMS, programs.answering()),
        "/usr/bin/cockpit-bridge": programs.cockpit,
        "/usr/lib/cockpit/cockpit-ws": programs.cockpit,
        "/usr/bin/dpkg-query": programs.dpkg_query,
        "/usr/bin/env": programs.env,
        "/usr/bin/grep": programs.grep,
        "/usr/bin/hostname": programs.hostname,
        "/usr/bin/systemd-run": machine.systemd.systemd_run,
        "/usr/bin/loginctl": machine.logind.loginctl,
        "/usr/bin/python3": python.python,
        "/usr/bin/sh": programs.sh,
        "/usr/bin/sha256sum": programs.checksum,
        "/usr/bin/systemctl": machine.systemd.systemctl,
        "/usr/bin/tac": programs.tac,
        "/usr/sbin/runuser": programs.runuser,
        "/usr/sbin/sshd": programs.sshd,
    }
    for path, handler in handlers.items():
        machine.add_program(path, handler)
    if machine.flavour.cockpit > 300:
        machine.write("/usr/bin/cockpit-bridge", "#!/usr/bin/python3\n", 0o755)
    if machine.flavour.cockpit > 260:
        machine.append("/usr/lib/cockpit/cockpit-ws", "ForwardedForHeader")


def _install_pam(machine):
    for name in PAM_MODULE_NAMES:
        machine.write(f"{PAM_MODULES}/pam_{name}.so", BINARY)
    for service in ("sudo", "sudo-i", "sshd", "other"):
        machine.write(f"/etc/pam.d/{service}", COMMON_STACKS)
    if machine.flavour.cockpit > 280:
        machine.write("/etc/cockpit/disallowed-users", "# List of users which are not allowed to login\nroot\n")
        machine.write("/etc/pam.d/cockpit", COCKPIT_STACK.format(deny_list=DENY_LIST))
    else:
        machine.write("/etc/pam.d/cockpit", COCKPIT_STACK.format(deny_list=""))


def _install_sudo(machine):
    flavour = machine.flavour
    machine.write("/etc/sudoers", SUDOERS, 0o440)
    machine.write("/etc/sudoers.d/README", "# Files in this folder are read by sudo.\n", 0o440)
    machine.write("/etc/sudoers.d/10_deploy", "deploy ALL=(ALL) NOPASSWD: ALL\n", 0o440)
    machine.packaged["/etc/sudoers.d/README"] = "sudo"
    for path, mode in (("/usr/bin/sudo", 0o4755), ("/usr/sbin/visudo", 0o755), ("/usr/bin/unshare", 0o755)):
        machine.write(path, BINARY, mode)
    sudo.install(machine, flavour.sudo)
    if flavour.sudo_rs:
        for name, mode in (("sudo", 0o4755), ("visudo", 0o755)):
            machine.write(f"/usr/lib/cargo/bin/{name}", BINARY, mode)
            machine.symlink(f"/usr/local/bin/{name}", f"/usr/lib/cargo/bin/{name}")


def _install_polkit(machine):
    for path in ("/usr/bin/pkaction", "/usr/bin/pkcheck"):
        machine.write(path, BINARY, 0o755)
    polkit.install(machine, machine.flavour.polkit)
    if machine.flavour.polkit == "0.105":
        machine.remove("/etc/polkit-1/rules.d")
        machine.fs.make_folders("/etc/polkit-1/localauthority/50-local.d")
