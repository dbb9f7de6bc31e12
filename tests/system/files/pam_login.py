"""Run the PAM stack of one Cockpit login through libpam, and print the outcome and its duration as JSON.

It runs on a lab host. Standard input is a JSON object with `user`, `answers` to the prompts in order, and `client`.
"""

import ctypes
import json
import sys
import time

PAM_RHOST = 4
PAM_CONV_ERR = 19
PROMPT_STYLES = (1, 2)  # with and without echo


class Message(ctypes.Structure):
    _fields_ = (("style", ctypes.c_int), ("text", ctypes.c_char_p))


class Response(ctypes.Structure):
    _fields_ = (("text", ctypes.c_void_p), ("code", ctypes.c_int))


Converse = ctypes.CFUNCTYPE(
    ctypes.c_int,
    ctypes.c_int,
    ctypes.POINTER(ctypes.POINTER(Message)),
    ctypes.POINTER(ctypes.POINTER(Response)),
    ctypes.c_void_p,
)


class Conversation(ctypes.Structure):
    _fields_ = (("function", Converse), ("data", ctypes.c_void_p))


def conversation_with(answers):
    """Return a PAM conversation that takes each answer from the front of the list. PAM frees what it is given."""
    libc = ctypes.CDLL(None)
    libc.calloc.restype = ctypes.POINTER(Response)
    libc.strdup.restype = ctypes.c_void_p

    def converse(count, messages, result, _data):
        responses = libc.calloc(count, ctypes.sizeof(Response))
        for index in range(count):
            if messages[index].contents.style not in PROMPT_STYLES:
                continue
            if not answers:
                return PAM_CONV_ERR
            responses[index].text = libc.strdup(answers.pop(0).encode())
        result[0] = responses
        return 0

    return Conversation(Converse(converse), None)


def main():
    request = json.load(sys.stdin)
    answers = request["answers"]
    conversation = conversation_with(answers)
    libpam = ctypes.CDLL("libpam.so.0", ctypes.RTLD_GLOBAL)
    handle = ctypes.c_void_p()

    start = time.perf_counter()
    status = libpam.pam_start(b"cockpit", request["user"].encode(), ctypes.byref(conversation), ctypes.byref(handle))
    status = status or libpam.pam_set_item(handle, PAM_RHOST, request["client"].encode())
    status = status or libpam.pam_authenticate(handle, 0)
    status = status or libpam.pam_acct_mgmt(handle, 0)
    libpam.pam_end(handle, status)
    seconds = time.perf_counter() - start

    print(json.dumps({"status": status, "unused_answers": len(answers), "seconds": seconds}))


if __name__ == "__main__":
    main()
