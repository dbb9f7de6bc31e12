"""A lab host with a kernel of its own, under QEMU's emulation."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from tests.lab.hosts import AUTHORIZE, AWAIT_BOOT, public_key
from tests.lab.images import image
from tests.lab.podman import AS_ROOT, BUILD, COMMAND, podman, remove
from tests.system.support import BYTECODE, MOUNTS, Host

OTHER_PORT = 8443  # of the guest, for `listen`
MAKE_DISK = """
tar -x -C "$1"
echo vm >"$1/etc/hostname"; echo '127.0.0.1 localhost vm' >"$1/etc/hosts"; rm -f "$1/run/.containerenv"
echo "$3" | chroot "$1" sh -ec "$4"
chroot "$1" setfiles -F /etc/selinux/default/contexts/files/file_contexts /
rm -f "$1/.autorelabel"
install -m 0644 "$1"/boot/vmlinuz-* "$2/kernel"; install -m 0644 "$1"/boot/initrd.img-* "$2/initrd"
mke2fs -q -t ext4 -d "$1" "$2/partial" 3G
chmod 0644 "$2/partial"; rm -rf "$1"; mv "$2/partial" "$2/disk"
"""


def built():
    """The folder with the kernel, the initrd and a disk that no machine writes to."""
    name = image("vm")
    folder = BUILD / "lab" / name.rpartition(":")[2]
    if not (folder / "disk").exists():
        (folder / "root").mkdir(parents=True, exist_ok=True)
        container = podman("create", name, "/sbin/init")
        try:
            with subprocess.Popen([*COMMAND, "export", container], stdout=subprocess.PIPE) as archive:
                arguments = [folder / "root", folder, public_key(), AUTHORIZE]
                subprocess.run([*AS_ROOT, "sh", "-ec", MAKE_DISK, "sh", *arguments], stdin=archive.stdout, check=True)
        finally:
            remove([container])
    return folder


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Machine(Host):
    patience = 600

    def __init__(self):
        super().__init__("vm", "vm", os.urandom(6).hex(), free_port(), free_port())
        self.other_port, self.source = free_port(), built()
        self.folder = Path(tempfile.mkdtemp(prefix="lab-vm-"))
        subprocess.run(["cp", "--sparse=always", self.source / "disk", self.folder], check=True)
        self.process = None

    def power_on(self):
        ports = ((self.ssh_port, 22), (self.web_port, 9090), (self.other_port, OTHER_PORT))
        forwards = "".join(f",hostfwd=tcp:127.0.0.1:{outer}-10.0.2.15:{inner}" for outer, inner in ports)
        self.process = subprocess.Popen(
            [
                *("qemu-system-x86_64", "-accel", "tcg", "-m", "2048", "-display", "none", "-no-reboot"),
                *("-serial", f"file:{self.folder}/console", "-monitor", "none"),
                *("-kernel", self.source / "kernel", "-initrd", self.source / "initrd"),
                *("-append", "root=/dev/vda rw console=ttyS0 security=selinux enforcing=1 mitigations=off"),
                *("-drive", f"file={self.folder}/disk,format=raw,if=virtio", "-device", "virtio-rng-pci"),
                *("-netdev", f"user,id=net,restrict=on{forwards}", "-device", "virtio-net-pci,netdev=net"),
            ],
            stdin=subprocess.DEVNULL,
        )
        deadline = time.monotonic() + self.patience
        while not self.succeeds(AWAIT_BOOT):
            is_hopeful = time.monotonic() < deadline and self.process.poll() is None
            assert is_hopeful, (self.folder / "console").read_text(errors="replace")[-4000:]
            time.sleep(3)

    def cut_power(self):
        """What the guest has not written to its disk is lost."""
        self.process.kill()
        self.process.wait()

    def bring_code(self):
        for source, target in MOUNTS.items():
            path = target.partition(":")[0]
            self.output(f"mkdir -p {path}")
            if source != BYTECODE:
                packing = ["tar", "-c", "--exclude=__pycache__", "-C", source, "."]
                archive = subprocess.run(packing, capture_output=True, check=True).stdout
                subprocess.run([*self.ssh_command(), f"tar -xo -C {path}"], input=archive, check=True)

    def remove(self):
        if self.process:
            self.cut_power()
        shutil.rmtree(self.folder)
