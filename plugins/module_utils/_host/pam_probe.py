"""What one PAM module really answers about a user. It needs no password."""

import ctypes
import os
import signal
import tempfile
from typing import NamedTuple, Optional

from .._base.paths import RUN

SECONDS = 30
NO_ANSWER = 255
CODES = {
    0: "success",
    4: "system_err",
    6: "perm_denied",
    7: "auth_err",
    9: "authinfo_unavail",
    10: "user_unknown",
    11: "maxtries",
    12: "new_authtok_reqd",
    13: "acct_expired",
    25: "ignore",
    27: "authtok_expired",
}
PAM_RHOST, PAM_CONV_ERR, PAM_SILENT = 4, 19, 0x8000
CLONE_NEWNS, MS_BIND, MS_REC_PRIVATE = 0x20000, 0x1000, 0x44000


class Question(NamedTuple):
    service: str
    kind: str  # auth or account
    entry: str  # the module and its arguments
    user: str
    client: str = ""


def ask(question: Question) -> Optional[str]:
    """The module runs alone and in a process of its own, so nothing that the stack would do besides is done."""
    os.makedirs(RUN, 0o750, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=RUN) as folder:
        for name in (question.service, "other"):
            with open(f"{folder}/{name}", "wb") as stream:
                stream.write(f"{question.kind} [default=ok] {question.entry}\n".encode("utf-8", "surrogateescape"))
        child = os.fork()
        if not child:
            code = NO_ANSWER
            try:
                signal.alarm(SECONDS)
                code = _run(question, folder.encode())
            finally:
                os._exit(code)
        status = os.waitpid(child, 0)[1]
    code = os.WEXITSTATUS(status) if os.WIFEXITED(status) else NO_ANSWER
    return None if code == NO_ANSWER else CODES.get(code, "service_err")


def _run(question: Question, folder: bytes) -> int:
    libc, pam = ctypes.CDLL(None), ctypes.CDLL("libpam.so.0", ctypes.RTLD_GLOBAL)
    libc.setlogmask(1)  # or a refusal would read in the log like a login that was tried
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    converse = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, *[ctypes.c_void_p] * 3)(lambda *_arguments: PAM_CONV_ERR)
    conversation = (ctypes.c_void_p * 2)(ctypes.cast(converse, ctypes.c_void_p), None)
    handle = ctypes.c_void_p()
    start = (question.service.encode(), question.user.encode("utf-8", "surrogateescape"), conversation)
    if hasattr(pam, "pam_start_confdir"):
        failed = pam.pam_start_confdir(*start, folder, ctypes.byref(handle))
    else:  # before Linux-PAM 1.4
        failed = (
            libc.unshare(CLONE_NEWNS)
            or libc.mount(None, b"/", None, MS_REC_PRIVATE, None)
            or libc.mount(folder, b"/etc/pam.d", None, MS_BIND, None)
            or pam.pam_start(*start, ctypes.byref(handle))
        )
    if failed or (question.client and pam.pam_set_item(handle, PAM_RHOST, question.client.encode())):
        return NO_ANSWER
    return int((pam.pam_acct_mgmt if question.kind == "account" else pam.pam_authenticate)(handle, PAM_SILENT))
