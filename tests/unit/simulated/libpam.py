"""What `ctypes.CDLL` loads: as much of libc and libpam as it takes to ask PAM modules about a user."""

import ctypes
import os

from .pam import Attempt, Entry, words_of

CODES = {"success": 0, "system_err": 4, "perm_denied": 6, "auth_err": 7, "user_unknown": 10, "ignore": 25}
SERVICE_ERR = 3


class LibPam:
    def __init__(self, machine):
        self.machine = machine
        self.attempt = None
        self.text = ""

    def replacements(self):
        return {ctypes: {"CDLL": lambda *_name: self}}

    def setlogmask(self, _mask):
        return 0

    def pam_start_confdir(self, service, user, _conversation, folder, _handle):
        self.text = self.machine.read(os.fsdecode(folder + b"/" + service))
        self.attempt = Attempt(self.machine, os.fsdecode(user), knows_password=False, client="")
        self.attempt.service = os.fsdecode(service)
        return 0

    def pam_set_item(self, _handle, _item, client):
        self.attempt.client = client.decode()
        return 0

    def pam_authenticate(self, _handle, _flags):
        lines = [words for words in map(words_of, self.text.split("\n")) if words]
        if len(lines) > 1:
            entries = [Entry(control, module, arguments) for _kind, control, module, *arguments in lines]
            return CODES["success" if self.attempt.passes_entries(entries, lines[0][0]) else "auth_err"]
        kind, _control, module, *arguments = lines[0]
        return CODES.get(self.attempt.answer(module, arguments, kind), SERVICE_ERR)

    pam_acct_mgmt = pam_authenticate
