"""Build the lab's images from Debian's packages, with no image registry."""

import fcntl
import hashlib
import os
import subprocess
from pathlib import Path

from .podman import AS_ROOT, BUILD, COMMAND, RUN_OPTIONS, podman, remove

FILES = Path(__file__).parent / "files"

# flavour: (the flavour that it builds on, the script that makes it)
FLAVOURS = {
    "bookworm": (None, "provision.sh"),
    "trixie": (None, "provision.sh"),
    "backports": ("trixie", "backports.sh"),
    "sudo-rs": ("trixie", "sudo-rs.sh"),
    "bullseye": (None, "provision.sh"),
    "directory": ("trixie", "directory.sh"),
    "directory-sudo-rs": ("directory", "sudo-rs.sh"),
}
RECIPES = {**FLAVOURS, "vm": ("trixie", "vm.sh")}  # that one becomes a disk


def image(flavour):
    """Return the name of the flavour's image, building it when its recipe has changed."""
    parent, script_name = RECIPES[flavour]
    base = image(parent) if parent else os.environ.get(f"LAB_BASE_{flavour.upper()}") or _bootstrapped(flavour)
    script = (FILES / script_name).read_text()
    digest = hashlib.sha256((base + script).encode()).hexdigest()[:12]
    return _built(f"localhost/cockpit-access-lab:{flavour}-{digest}", lambda name: _provision(base, script, name))


def _bootstrapped(suite):
    def bootstrap(name):
        with subprocess.Popen(
            [*AS_ROOT, "mmdebstrap", "--quiet", "--variant=apt", suite, "-"], stdout=subprocess.PIPE
        ) as archive:
            subprocess.run([*COMMAND, "import", "--quiet", "-", name], stdin=archive.stdout, check=True)
        if archive.returncode:
            podman("rmi", name)
            raise RuntimeError(f"mmdebstrap could not build {suite}")

    return _built(f"localhost/cockpit-access-base:{suite}", bootstrap)


def _provision(base, script, name):
    container = podman("create", *RUN_OPTIONS, "--network=host", base, "/bin/sh", "-euc", script)
    try:
        podman("start", "--attach", container)
        podman("commit", "--quiet", container, name)
    finally:
        remove([container])


def _built(name, build):
    locks = BUILD / "lab"
    locks.mkdir(parents=True, exist_ok=True)
    with (locks / (name.rpartition("/")[2] + ".lock")).open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if subprocess.run([*COMMAND, "image", "exists", name], check=False).returncode:
            print(f"Building {name}", flush=True)
            build(name)
    return name
