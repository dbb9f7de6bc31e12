"""Files of `role:user,user` lines, with or without a password field, and lines of /etc/group."""

from typing import Dict, List

from .text import decode, fault, readable


def parse(path: str, content: bytes) -> Dict[str, List[str]]:
    roles: Dict[str, List[str]] = {}
    pending = ""
    for number, written in enumerate([*readable(decode(path, content)).split("\n"), ""], 1):
        line = written.strip()
        if line.startswith(("#", ";")):
            continue
        line, pending = pending + line, ""
        if line.endswith("\\"):
            pending = line[:-1]
        elif line:
            fields = [field.strip() for field in line.split(":")]
            if not fields[0] or not 2 <= len(fields) <= 4:
                raise fault(path, number, f"{line[:80]!r} is not a list of members. Write 'role:user1,user2'.")
            if any(mark in fields[-1] for mark in (" #", "\t#", ";")):
                raise fault(path, number, "has a comment or a ';' among its members. Separate them with commas only.")
            roles.setdefault(fields[0], []).extend(name.strip() for name in fields[-1].split(",") if name.strip())
    return roles
