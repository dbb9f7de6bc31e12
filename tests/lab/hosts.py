"""Boot, reach and remove lab hosts."""

import fcntl
import shlex
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from .images import image
from .podman import BUILD, RUN_OPTIONS, podman, remove

PASSWORD = "lab-password"
KEY = BUILD / "lab" / "id_ed25519"
SSH_OPTIONS = ["-o", "StrictHostKeyChecking=no", "-o", "UserKnownHostsFile=/dev/null", "-o", "LogLevel=ERROR"]

AUTHORIZE = """
key=$(cat)
for home in /root /home/deploy; do
    mkdir -p $home/.ssh && echo "$key" >$home/.ssh/authorized_keys
done
"""
AWAIT_BOOT = "until systemctl is-system-running --wait 2>&1 | grep -qE 'running|degraded'; do sleep 0.1; done"


@dataclass
class LabHost:
    name: str
    flavour: str
    container: str
    ssh_port: int
    web_port: int

    patience = 180  # seconds for one command

    def ssh_command(self, account="root"):
        socket = Path(tempfile.gettempdir()) / f"lab-{self.container[:12]}-{account}"
        sharing = ["-o", "ControlMaster=auto", "-o", "ControlPersist=60", "-S", str(socket)]
        return ["ssh", *SSH_OPTIONS, *sharing, "-i", str(KEY), "-p", str(self.ssh_port), f"{account}@127.0.0.1"]

    def run(self, script, user=None, stdin="", account="root"):
        """Run a shell script, as root or as a user with no terminal, and return the finished process."""
        if user:
            script = f"cd /; runuser -u {shlex.quote(user)} -- sh -c {shlex.quote(script)}"
        return subprocess.run(
            [*self.ssh_command(account), script],
            input=stdin,
            capture_output=True,
            encoding="utf-8",
            errors="surrogateescape",
            timeout=self.patience,
            check=False,
        )

    def output(self, script, **options):
        done = self.run(script, **options)
        assert done.returncode == 0, f"{script}: {done.stdout}{done.stderr}"
        return done.stdout.strip()

    def succeeds(self, script, **options):
        return self.run(script, **options).returncode == 0

    def write(self, path, content, mode="0644"):
        if isinstance(content, bytes):
            content = content.decode(errors="surrogateescape")
        self.output(f"umask 022; install -D -m {mode} /dev/stdin {shlex.quote(path)}", stdin=content)

    def install(self, *packages):
        self.output(
            "export DEBIAN_FRONTEND=noninteractive; apt-get update -qq &&"
            f" apt-get install -qq --no-install-recommends {' '.join(packages)}"
        )

    def address(self):
        """The address at which other lab hosts reach this one."""
        return podman("inspect", "--format", "{{.NetworkSettings.IPAddress}}", self.container)

    def cut_power(self):
        podman("kill", self.container)
        podman("wait", self.container)
        podman("container", "cleanup", self.container)

    def power_on(self):
        """Boot the host, unless it is running."""
        podman("start", self.container)
        self.await_boot()

    def reboot(self, downtime=0):
        """Cut the power, and boot again."""
        self.cut_power()
        time.sleep(downtime)
        self.power_on()

    def await_boot(self):
        podman("exec", self.container, "timeout", "300", "sh", "-c", AWAIT_BOOT)

    def variables(self):
        return {
            "ansible_host": "127.0.0.1",
            "ansible_port": self.ssh_port,
            "ansible_user": "deploy",
            "ansible_ssh_private_key_file": str(KEY),
            "ansible_ssh_common_args": " ".join(SSH_OPTIONS),
            "ansible_python_interpreter": "/usr/bin/python3",
            "lab_web_port": self.web_port,
        }

    def remove(self):
        remove([self.container])


def boot(name, flavour, mounts=None):
    """`mounts` maps folders of this machine to where the host sees them, as `TARGET:ro` or `TARGET:rw`."""
    container = podman(
        *("run", "--detach", "--systemd=always", *RUN_OPTIONS, "--hostname", name),
        *("--cap-add", "SYS_ADMIN,AUDIT_WRITE,AUDIT_CONTROL", "--security-opt", "apparmor=unconfined"),
        *(f"--volume={source}:{target}" for source, target in (mounts or {}).items()),
        *("-p", "127.0.0.1::22", "-p", "127.0.0.1::9090", image(flavour), "/sbin/init"),
    )
    try:
        published = dict(line.split("/tcp -> 127.0.0.1:") for line in podman("port", container).splitlines())
        host = LabHost(name, flavour, container, int(published["22"]), int(published["9090"]))
        podman("exec", "--interactive", container, "sh", "-ec", AUTHORIZE, stdin=public_key())
        host.await_boot()
    except BaseException:
        remove([container])
        raise
    return host


def inventory(hosts):
    return {"all": {"hosts": {host.name: host.variables() for host in hosts}}}


def public_key():
    with KEY.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not KEY.exists():
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "lab", "-f", KEY], check=True)
    return KEY.with_suffix(".pub").read_text()
