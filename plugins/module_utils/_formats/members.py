"""Files of `role:user,user` lines, with or without a password field, and lines of /etc/group."""

from typing import Callable, Dict, List

from .text import decode, fault, readable


def parse(path: str, content: bytes, is_user: Callable[[str], bool] = lambda _name: False) -> Dict[str, List[str]]:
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
            names = [name.strip() for name in fields[-1].split(",") if name.strip()]
            if len(fields) == 3 and not names and ("," in fields[1] or is_user(fields[1])):
                raise fault(path, number, "ends in ':', which makes its members a password. Remove the ':'.")
            if any(len(name.split()) > 1 and any(map(is_user, name.split())) and not is_user(name) for name in names):
                raise fault(path, number, "has a blank between two members. Separate them with commas.")
            roles.setdefault(fields[0], []).extend(names)
    return roles
