"""What `ctypes.CDLL` loads: as much of libc and libpam as it takes to ask one PAM module about a user."""

import ctypes
import os

from .pam import Attempt, words_of

CODES = {"success": 0, "system_err": 4, "perm_denied": 6, "auth_err": 7, "user_unknown": 10, "ignore": 25}
SERVICE_ERR = 3


class LibPam:
    def __init__(self, machine):
        self.machine = machine
        self.attempt = None
        self.line = ""

    def replacements(self):
        return {ctypes: {"CDLL": lambda *_name: self}}

    def setlogmask(self, _mask):
        return 0

    def pam_start_confdir(self, service, user, _conversation, folder, _handle):
        self.line = self.machine.read(os.fsdecode(folder + b"/" + service))
        self.attempt = Attempt(self.machine, os.fsdecode(user), knows_password=False, client="")
        self.attempt.service = os.fsdecode(service)
        return 0

    def pam_set_item(self, _handle, _item, client):
        self.attempt.client = client.decode()
        return 0

    def pam_authenticate(self, _handle, _flags):
        kind, _control, module, *arguments = words_of(self.line)
        return CODES.get(self.attempt.answer(module, arguments, kind), SERVICE_ERR)

    pam_acct_mgmt = pam_authenticate
