"""People as the host knows them: an account has many spellings, and one id."""

import re
from typing import Dict, FrozenSet, Iterable, List, NamedTuple, Optional, Sequence, Union

from .machine import Host

PASSWD, GROUP = "/etc/passwd", "/etc/group"
LOCAL_SOURCES = ("files", "compat", "systemd", "altfiles", "cache", "mymachines", "usrfiles")
FIRST_PERSON, NOBODY = 1000, 65534  # user ids

GroupKey = Union[int, str]  # its id, or the name in lower case of one that the host lacks


class Identity(NamedTuple):
    """An account, or someone who stands for a group: a member of it, and of nothing else."""

    name: str
    is_group: bool = False
    uid: Optional[int] = None  # None if there is no such account
    gid: int = NOBODY
    groups: FrozenSet[GroupKey] = frozenset()
    shell: str = "/bin/sh"
    is_local: bool = True

    @property
    def label(self) -> str:
        return "%" * self.is_group + self.name


ANYONE = Identity("ALL", is_group=True)  # someone whom no rule names


def user(host: Host, name: str) -> Identity:
    found = host.user(name)
    if found is None:
        return Identity(name)

    def build() -> Identity:
        is_local = found.pw_name in rows(host, PASSWD) or not has_directory(host)
        groups = frozenset(host.group_ids(found))
        return Identity(found.pw_name, False, found.pw_uid, found.pw_gid, groups, found.pw_shell or "/bin/sh", is_local)

    return host.cached(("identity", found.pw_name), build)


def group(host: Host, name: str) -> Identity:
    found = host.group(name)
    if found is None:
        return Identity(name, is_group=True, groups=frozenset([name.lower()]))
    is_local = found.gr_name in rows(host, GROUP) or not has_directory(host)
    return Identity(found.gr_name, is_group=True, groups=frozenset([found.gr_gid]), is_local=is_local)


def labelled(host: Host, label: str) -> Identity:
    return group(host, label[1:]) if label.startswith("%") else user(host, label)


def is_member(host: Host, identity: Identity, name: str) -> bool:
    """By any spelling of the group."""
    found = host.group(name)
    return (found.gr_gid if found else name.lower()) in identity.groups


def groups_called(host: Host, name: str, exactly: bool) -> List[GroupKey]:
    """For the tools that compare a name with the host's own spelling, instead of looking it up."""
    found = host.group(name)
    is_own = found and (found.gr_name == name or (not exactly and found.gr_name.lower() == name.lower()))
    similar = [] if exactly else _local_groups(host).get(name.lower(), [])
    return [*([found.gr_gid] if found and is_own else []), *similar, *([] if found else [name.lower()])]


def members(host: Host, name: str) -> List[str]:
    """Those that the host lists. A directory may hide them, and never lists those whose primary group it is."""
    found = host.group(name)
    return list(dict.fromkeys([*found.gr_mem, *_by_primary_group(host).get(found.gr_gid, ())])) if found else []


def twins(host: Host, names: Iterable[str]) -> Dict[str, str]:
    """The other local accounts that have the user id of one of these, and whose. To PAM they are other people."""
    named = {one.name: str(one.uid) for one in (user(host, name) for name in names) if one.is_local}
    owners = {uid: name for name, uid in named.items()}
    return {name: owners[row[2]] for name, row in rows(host, PASSWD).items() if row[2] in owners and name not in named}


def local_people(host: Host) -> List[str]:
    ids = {name: int(row[2]) for name, row in rows(host, PASSWD).items() if row[2].isdecimal()}
    return [name for name, uid in ids.items() if uid == 0 or FIRST_PERSON <= uid != NOBODY]


def spellings(host: Host, identity: Identity) -> Sequence[str]:
    """Some of the names under which a login reaches the account. A directory takes more than any list can hold."""
    name = identity.name
    variants = [] if identity.is_local else [name.capitalize(), name.upper(), name[:-1] + name[-1].swapcase()]
    return [name, *(variant for variant in variants if variant != name and user(host, variant) == identity)]


def rows(host: Host, path: str) -> Dict[str, List[str]]:
    """A file like /etc/passwd, by name. Each row has at least nine fields."""

    def read() -> Dict[str, List[str]]:
        lines = (line.split(":") for line in host.text(path).split("\n") if re.match(r"[^\s#+:-][^:]*:", line))
        return {fields[0]: [*fields, *[""] * 8] for fields in reversed(list(lines))}

    return host.cached(("rows", path), read)


def sources(host: Host, database: str) -> List[str]:
    text = host.text("/etc/nsswitch.conf") or host.text("/usr/etc/nsswitch.conf")
    line = re.search(rf"(?m)^{database}:([^#\n]*)", text)
    return re.sub(r"\[.*?\]", "", line.group(1)).split() if line else ["files"]


def has_directory(host: Host) -> bool:
    return host.cached("directory", lambda: not set(LOCAL_SOURCES).issuperset(sources(host, "passwd")))


def _local_groups(host: Host) -> Dict[str, List[int]]:
    def index() -> Dict[str, List[int]]:
        found: Dict[str, List[int]] = {}
        for name, row in rows(host, GROUP).items():
            found.setdefault(name.lower(), []).extend([int(row[2])] if row[2].isdecimal() else [])
        return found

    return host.cached("local groups", index)


def _by_primary_group(host: Host) -> Dict[int, List[str]]:
    def index() -> Dict[int, List[str]]:
        found: Dict[int, List[str]] = {}
        for name, row in rows(host, PASSWD).items():
            found.setdefault(int(row[3]) if row[3].isdecimal() else -1, []).append(name)
        return found

    return host.cached("primary groups", index)
