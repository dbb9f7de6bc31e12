"""Simulated `pkcheck` and `pkaction`.

There is no JavaScript engine here. The collection's rules are read as the data that they hold. A hand-written rule
must have the form `if (CONDITION) return RESULT;`, and anything else raises NotImplementedError.
"""

import getopt
import json
import os
import pwd
import re
import time

from .sudo_decisions import group_names

FOLDERS = (
    "/usr/share/polkit-1/rules.d",
    "/usr/local/share/polkit-1/rules.d",
    "/run/polkit-1/rules.d",
    "/etc/polkit-1/rules.d",
)
STATUS = {"yes": 0, "no": 1, "auth_self": 2, "auth_self_keep": 2, "auth_admin": 2, "auth_admin_keep": 2}
HAND_WRITTEN = re.compile(
    r"\s*function\s*\(action, subject\)\s*\{\s*if\s*\((?P<condition>[^{};]*)\)\s*\{?"
    r"\s*return\s+(?:polkit\.Result\.)?\"?(?P<result>\w+)\"?;\s*\}?\s*\}\s*\);\s*"
)


def install(machine, version, unregistered=()):
    """Add the programs to a machine. Each action asks for an administrator unless a rule decides otherwise."""

    def pkaction(_machine, call):
        if call.argv[1:] != ["--version"]:
            raise NotImplementedError(call.argv)
        return 0, f"pkaction version {version}\n", ""

    def pkcheck(_machine, call):
        action, process, details = parse_arguments(call.argv[1:])
        if action in unregistered:
            return 127, "", f"Error checking for authorization {action}: Action {action} is not registered\n"
        with open(f"/proc/{process}/status") as file:
            user = pwd.getpwuid(int(re.search(r"Uid:\t(\d+)", file.read())[1]))
        result = "yes" if user.pw_uid == 0 else Check(user, action, details).result()
        return STATUS[result], "", "" if result == "yes" else "Not authorized.\n"

    machine.programs["pkaction"] = pkaction
    machine.programs["pkcheck"] = pkcheck


def parse_arguments(words):
    words, details = list(words), {}
    while "--detail" in words:
        place = words.index("--detail")
        details[words[place + 1]] = words[place + 2]
        del words[place : place + 3]
    options = dict(getopt.getopt(words, "", ["action-id=", "process="])[0])
    return options["--action-id"], options["--process"], details


def rules():
    """Yield the source of each rule, in the order in which polkit tries them."""
    paths = {}
    for folder in filter(os.path.isdir, FOLDERS):
        paths.update({name: f"{folder}/{name}" for name in os.listdir(folder) if name.endswith(".rules")})
    for name in sorted(paths):
        status = os.stat(paths[name])
        if status.st_uid == 0 and not status.st_mode & 0o044:  # polkitd does not run as root
            continue
        with open(paths[name]) as file:
            code = re.sub(r"(?m)^\s*//.*$", "", file.read())
        yield from code.split("polkit.addRule(")[1:]


class Check:
    def __init__(self, user, action, details):
        self.user = user.pw_name
        self.groups = {name[1:] for name in group_names(user)}
        self.action = action
        self.details = details

    def result(self):
        if os.path.isdir("/etc/polkit-1/localauthority") and not os.path.isdir("/etc/polkit-1/rules.d"):
            return self._result_of_local_authority()
        for rule in rules():
            result = self._result_of(rule)
            if result:
                return result
        return "auth_admin"

    def _result_of_local_authority(self):
        """Read the .pkla files of polkit 0.105, in which the last entry that matches decides."""
        identities = {f"unix-user:{self.user}", *(f"unix-group:{name}" for name in self.groups)}
        result = "auth_admin"
        for top in filter(os.path.isdir, ("/var/lib/polkit-1/localauthority", "/etc/polkit-1/localauthority")):
            for folder in sorted(os.listdir(top)):
                for name in sorted(os.listdir(f"{top}/{folder}")):
                    with open(f"{top}/{folder}/{name}") as file:
                        entries = file.read().split("\n[")
                    for entry in entries:
                        fields = dict(re.findall(r"(?m)^(\w+)=(.*)$", entry))
                        is_named = identities & set(fields.get("Identity", "").split(";"))
                        if is_named and {"*", self.action} & set(fields["Action"].split(";")):
                            result = fields.get("ResultAny", result)
        return result

    def _result_of(self, rule):
        data = re.search(r"var (grants|locked) = (?=\[)", rule)
        if data:
            listed = json.JSONDecoder().raw_decode(rule, data.end())[0]
            if data[1] == "locked":
                return "no" if self.user in listed else None
            return next((grant["result"] for grant in listed if self._is_covered_by(grant)), None)
        found = HAND_WRITTEN.fullmatch(rule)
        if not found:
            raise NotImplementedError(f"this polkit rule: {rule}")
        for alternative in found["condition"].split("||"):
            if all(self._holds(test.strip()) for test in alternative.split("&&")):
                return found["result"].lower()
        return None

    def _is_covered_by(self, grant):
        if self.action not in grant["actions"] or grant.get("until", float("inf")) <= time.time():
            return False
        if "unit" in grant["details"] and "transient" in self.details.get("polkit.message", ""):
            return False
        for key, allowed in grant["details"].items():
            value = self.details.get(key, "")
            if value not in allowed and re.sub(r"@.+(\.[a-z]+)$", r"@*\1", value) not in allowed:
                return False
        return self.user in grant["users"] or bool(self.groups & set(grant["groups"]))

    def _holds(self, test):
        if found := re.fullmatch(r'subject\.isInGroup\("(.*)"\)', test):
            return found[1] in self.groups
        if found := re.fullmatch(r'action\.id\.indexOf\("(.*)"\) == 0', test):
            return self.action.startswith(found[1])
        if test in ("subject.local", "subject.active"):
            return False
        found = re.fullmatch(r'(action\.id|subject\.user|action\.lookup\("(.*?)"\)) ([=!])==? "(.*)"', test)
        if not found:
            raise NotImplementedError(f"this condition of a polkit rule: {test}")
        value = {"action.id": self.action, "subject.user": self.user}.get(found[1], self.details.get(found[2]))
        return (value == found[4]) == (found[3] == "=")
