"""Podman, called the way that lets systemd boot in a container."""

import os
import subprocess
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
BUILD = PROJECT / ".build"
AS_ROOT = [] if os.geteuid() == 0 else ["sudo"]

# crun refuses hybrid cgroups, and Podman's default limits need CAP_SYS_RESOURCE.
COMMAND = [*AS_ROOT, "podman", "--runtime", "runc"]
RUN_OPTIONS = ["--pull=never", "--ulimit", "nofile=4096:16384", "--ulimit", "nproc=4096:4096"]


def podman(*arguments, stdin=None):
    done = subprocess.run([*COMMAND, *arguments], input=stdin or "", capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"podman {' '.join(arguments)} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return done.stdout.strip()


def remove(container_ids):
    if container_ids:
        podman("rm", "--force", "--ignore", "--time", "0", *container_ids)
