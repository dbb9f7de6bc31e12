"""Run one module on a lab host, from a JSON request on standard input, with a mishap if one is asked for."""

import errno
import importlib
import json
import os
import signal
import sys

from ansible.module_utils import basic

COLLECTION = "ansible_collections.cockpit_fleet.access.plugins"


def mishap_at(count, is_fatal):
    """Die or fail just before the nth change of a name outside /run."""

    def hook(event, arguments):
        nonlocal count
        names = arguments[:2] if event in ("os.rename", "os.link", "os.symlink", "os.remove") else ()
        if any(
            os.fsdecode(name).startswith(("/etc", "/var", "/usr")) for name in names if isinstance(name, (str, bytes))
        ):
            count -= 1
            if not count and is_fatal:
                os.kill(os.getpid(), signal.SIGKILL)
            if not count:
                raise OSError(errno.EIO, "Injected error")

    sys.addaudithook(hook)


def die_after(path):
    rename = os.rename

    def fatal(source, target):
        rename(source, target)
        if os.fsdecode(target) == path:
            os.kill(os.getpid(), signal.SIGKILL)

    os.rename = fatal


request = json.load(sys.stdin)
basic._ANSIBLE_ARGS = json.dumps({"ANSIBLE_MODULE_ARGS": request["arguments"]}).encode()
basic._ANSIBLE_PROFILE = "legacy"
if "kill_at" in request or "fail_at" in request:
    mishap_at(request.get("kill_at") or request["fail_at"], is_fatal="kill_at" in request)
if "kill_after" in request:
    die_after(request["kill_after"])
if "patience" in request:
    importlib.import_module(f"{COLLECTION}.module_utils._transaction.locks").PATIENCE_SECONDS = request["patience"]
importlib.import_module(f"{COLLECTION}.modules.{request['module']}").main()
