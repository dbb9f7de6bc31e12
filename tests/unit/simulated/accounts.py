"""Users and groups: those in the simulated /etc/passwd and /etc/group, and those of a simulated directory."""

import functools
import grp
import os
import pwd


class Directory:
    """Like sssd with Active Directory, it takes a name in any case. While it is down, it knows nobody."""

    def __init__(self, machine):
        self.machine = machine
        self.is_up = True
        self.hangs = False  # it then never answers, not even that it lacks a name
        self.users = []
        self.groups = []

    def add_user(self, name, uid, gid=None):
        self._join()
        self.users.append(pwd.struct_passwd((name, "*", uid, gid or uid, "", f"/home/{name}", "/bin/bash")))

    def add_group(self, name, gid, members=()):
        self._join()
        self.groups.append(grp.struct_group((name, "*", gid, list(members))))

    def _join(self):
        if self.users or self.groups:
            return
        self.machine.write("/etc/nsswitch.conf", "passwd: files sss\ngroup: files sss\n")
        self.machine.write(
            "/etc/pam.d/common-auth",
            "auth [success=2 default=ignore] pam_unix.so nullok\n"
            "auth [success=1 default=ignore] pam_sss.so use_first_pass\n"
            "auth requisite pam_deny.so\n"
            "auth required pam_permit.so\n",
        )


class Accounts:
    def __init__(self, machine):
        self.machine = machine

    def replacements(self):
        return {
            pwd: {"getpwnam": self.user, "getpwuid": self.user, "getpwall": self._local_users},
            grp: {"getgrnam": self.group, "getgrgid": self.group, "getgrall": self._local_groups},
            os: {"getgrouplist": self.group_ids},
        }

    def user(self, key):
        """Look a user up by name or id. Raise KeyError if there is none."""
        return self._look_up(key, self._local_users(), self.machine.directory.users)

    def group(self, key):
        return self._look_up(key, self._local_groups(), self.machine.directory.groups)

    def group_ids(self, name, primary):
        groups = self._local_groups()
        if self.machine.directory.is_up:
            groups += self.machine.directory.groups
        return list(dict.fromkeys([primary, *(group.gr_gid for group in groups if name in group.gr_mem)]))

    def _look_up(self, key, local, remote):
        for entry in local:
            if key in (entry[0], entry[2]):
                return entry
        if self.machine.directory.is_up:
            for entry in remote:
                if key == entry[2] or (isinstance(key, str) and key.lower() == entry[0].lower()):
                    return entry
        raise KeyError(key)

    def _local_users(self):
        return list(_parse_users(self.machine.read("/etc/passwd")))

    def _local_groups(self):
        return list(_parse_groups(self.machine.read("/etc/group")))


def _rows(text, width):
    rows = (line.split(":") for line in text.split("\n"))
    return [row for row in rows if len(row) == width and row[2].isdecimal()]


@functools.cache
def _parse_users(text):
    return [pwd.struct_passwd((*row[:2], int(row[2]), int(row[3]), *row[4:])) for row in _rows(text, 7)]


@functools.cache
def _parse_groups(text):
    return [grp.struct_group((*row[:2], int(row[2]), list(filter(None, row[3].split(","))))) for row in _rows(text, 4)]
