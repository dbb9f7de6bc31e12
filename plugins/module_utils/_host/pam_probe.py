# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Ask real PAM modules about a user, without a password."""

import ctypes
import os
import signal
import tempfile
from typing import NamedTuple, NoReturn, Optional

from .._formats.text import to_bytes
from . import scratch

LONGEST_WAIT_SECONDS = 30
NO_ANSWER = 255  # the child's exit status if it could not ask; any other status is PAM's return code
# PAM's return codes, by the names that its service files use.
CODE_NAMES = {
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

# Constants from the C headers of PAM and Linux.
PAM_RHOST = 4
PAM_CONV_ERR = 19
PAM_SILENT = 0x8000
CLONE_NEWNS = 0x20000
MS_BIND = 0x1000
MS_REC = 0x4000
MS_PRIVATE = 0x40000
LOG_ONLY_EMERGENCIES = 1
STDOUT = 1


class PamQuestion(NamedTuple):
    """What to ask, and of which modules."""

    service: str  # the name of the PAM service that the module is told
    kind: str  # "auth" or "account"
    rules: str  # the text of the service's file
    user: str
    client: str = ""  # the address that the user comes from


def ask(question: PamQuestion, seconds: float) -> Optional[str]:
    """Return the name of the code that the rules return, or None if there is no answer within `seconds`.

    The rules run alone in a temporary PAM service, so that the real stack's other modules have no side effects.
    They run in a child process, so that they cannot hang or change this one.
    """
    with tempfile.TemporaryDirectory(dir=scratch.folder()) as folder:
        for name in (question.service, "other"):  # PAM always reads its fallback service "other" too
            with open(f"{folder}/{name}", "wb") as stream:
                stream.write(to_bytes(question.rules))
        child = os.fork()
        if child == 0:
            _answer_and_exit(question, folder, min(int(seconds) + 1, LONGEST_WAIT_SECONDS))
        _child, status = os.waitpid(child, 0)

    if not os.WIFEXITED(status) or os.WEXITSTATUS(status) == NO_ANSWER:
        return None
    return CODE_NAMES.get(os.WEXITSTATUS(status), "service_err")


def _answer_and_exit(question: PamQuestion, folder: str, seconds: int) -> NoReturn:
    """In the child process, exit with the module's return code. No exception may lead back into the caller's code."""
    code = NO_ANSWER
    try:
        signal.alarm(seconds)
        code = _call_pam(question, folder.encode())
    finally:
        os._exit(code)


def _call_pam(question: PamQuestion, folder: bytes) -> int:
    """Run the service in `folder` through libpam, and return PAM's return code or NO_ANSWER."""
    libc = ctypes.CDLL(None)
    libpam = ctypes.CDLL("libpam.so.0", ctypes.RTLD_GLOBAL)
    libc.setlogmask(LOG_ONLY_EMERGENCIES)  # otherwise a refusal would look like a failed login in the log
    os.dup2(os.open(os.devnull, os.O_WRONLY), STDOUT)

    # This is a `struct pam_conv`: a pointer to the function that talks to the user, and a pointer to its data.
    pointer = ctypes.c_void_p
    callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, pointer, pointer, pointer)(_refuse_conversation)
    conversation = (pointer * 2)(ctypes.cast(callback, pointer), None)

    handle = pointer()
    service = question.service.encode()
    user = to_bytes(question.user)
    if hasattr(libpam, "pam_start_confdir"):
        error = libpam.pam_start_confdir(service, user, conversation, folder, ctypes.byref(handle))
    elif _mount_over_pam_folder(libc, folder):  # before 1.4, Linux-PAM reads only /etc/pam.d
        error = libpam.pam_start(service, user, conversation, ctypes.byref(handle))
    else:
        return NO_ANSWER
    if error:
        return NO_ANSWER
    if question.client and libpam.pam_set_item(handle, PAM_RHOST, question.client.encode()) != 0:
        return NO_ANSWER

    if question.kind == "account":
        return int(libpam.pam_acct_mgmt(handle, PAM_SILENT))
    return int(libpam.pam_authenticate(handle, PAM_SILENT))


def _refuse_conversation(*_arguments: object) -> int:
    """Answer every prompt of the module, such as one for a password, with an error."""
    return PAM_CONV_ERR


def _mount_over_pam_folder(libc: ctypes.CDLL, folder: bytes) -> bool:
    """Make a folder appear as /etc/pam.d, for this process alone. Return True if that worked."""
    if libc.unshare(CLONE_NEWNS) != 0:
        return False
    if libc.mount(None, b"/", None, MS_REC | MS_PRIVATE, None) != 0:  # or the next mount would reach the host
        return False
    return bool(libc.mount(folder, b"/etc/pam.d", None, MS_BIND, None) == 0)
