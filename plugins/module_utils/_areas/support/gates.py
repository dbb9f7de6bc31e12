"""The entries at the head of Cockpit's account stack, which Kerberos and certificate logins run too.

`login`, the locks and the grants all have a part in them, and their order matters, so they are written together.
"""

from typing import List, Sequence, Tuple

from ..._base.plan import File
from ..._formats import marker, pam, pam_conditions
from ..._host import cockpit, grants, locked, names, pam_files
from ..._host.machine import Host
from . import templates

Entry = Tuple[str, str]  # its area, and what follows the word "account"

LOGIN = "login"
MODULES = ("pam_listfile.so", "pam_shells.so", "pam_succeed_if.so", "pam_exec.so", "pam_access.so")
# With onerr=fail, a list that is missing admits nobody.
ALLOW_LISTS = (
    f"[success=1 default=ignore] pam_listfile.so item=user sense=allow file={cockpit.ALLOWED_USERS} onerr=fail quiet",
    f"requisite    pam_listfile.so item=group sense=allow file={cockpit.ALLOWED_GROUPS} onerr=fail",
)


def with_login(host: Host, where: str, login: Sequence[str]) -> List[File]:
    """Those of `login` that admit come last, and the first of them starts with a bracket."""
    if login:
        pam_files.require(host, where, cockpit.SERVICE)
    entries = _entries(host, login)
    custom = templates.fragment(host, f"{pam_files.ETC}/cockpit", 89, _text(entries))  # its account stack is in 90
    return [*custom, *placed(host, cockpit.SERVICE, entries)]


def renewed(host: Host) -> List[File]:
    """For the locks and the grants that the host now stores. What `login` wrote stays."""
    service = pam_files.load(host, cockpit.SERVICE)
    present = _present(service.lines) if service else []
    login = [text for area, text in present if area == LOGIN]
    is_concerned = any(area != LOGIN for area, _text in [*present, *_entries(host, login)])
    return with_login(host, LOGIN, login) if is_concerned else []


def placed(host: Host, name: str, entries: Sequence[Entry]) -> List[File]:
    """The service with these as our only gates; nothing if we have no business in it."""
    service = pam_files.load(host, name)
    if service is None:
        return []
    lines = list(service.lines)
    service.remove(lambda index: bool(_area_at(lines, index)))
    for area in (LOGIN, locked.AREA, grants.AREA):
        pam_files.drop_markers(service, area)
    if entries:
        service.insert("account", 0, _text(entries))
    return [pam_files.as_file(host, name, service)] if entries or service.lines != lines else []


def is_user(user: names.Resolved, negated: bool = False) -> str:
    return pam_conditions.is_user(user.name, None if user.is_local else user.id, negated)


def _entries(host: Host, login: Sequence[str]) -> List[Entry]:
    first = next((place for place, text in enumerate(login) if text.startswith("[")), len(login))
    refusing, admitting = ([(LOGIN, text) for text in part] for part in (login[:first], login[first:]))
    for grant in reversed(list(grants.stored(host).values())) if admitting else ():
        for test in reversed(_tests(host, grant)):
            jump = f"[success={len(admitting)} default=ignore] "  # past the allow lists
            timed = [f"[success=ignore default=1] {test}", jump + pam_conditions.is_before(grant.end)]
            admitting[:0] = [(grants.AREA, text) for text in (timed if grant.end else [jump + test])]
    locks = [(locked.AREA, f"requisite    {is_user(user, negated=True)}") for user in locked.users(host)]
    return [*locks, *refusing, *admitting]


def _tests(host: Host, grant: grants.Grant) -> List[str]:
    users = (is_user(names.resolve(host, name, is_group=False)) for name in grant.users)
    groups = (pam_conditions.is_member(names.resolve(host, name, is_group=True).name) for name in grant.groups)
    return [*users, *groups] if grant.login else []


def _text(entries: Sequence[Entry]) -> str:
    return "".join(f"{marker.line(area)}\naccount    {text}\n" for area, text in entries)


def _present(lines: Sequence[pam.Line]) -> List[Entry]:
    areas = ((_area_at(lines, index), line) for index, line in enumerate(lines))
    return [(area, line.text.split(None, 1)[1]) for area, line in areas if area]


def _area_at(lines: Sequence[pam.Line], index: int) -> str:
    line = lines[index]
    area = pam_files.marker_above(lines, index).get("area") if line.module in MODULES else ""
    if area in (LOGIN, locked.AREA, grants.AREA):
        return str(area)
    return LOGIN if line.text.split() in (["account", *gate.split()] for gate in ALLOW_LISTS) else ""
