"""The PAM entries and the files of secrets by which Cockpit asks for a code."""

import os
import re
from typing import Dict, Iterator, List, Mapping, Sequence
from urllib.parse import quote

from ..._base import values
from ..._base.errors import Refusal
from ..._base.plan import File, Plan, text_file
from ..._base.values import People
from ..._formats import marker, pam, pam_conditions, totp
from ..._host import accounts, cockpit, names, pam_files
from ..._host.factors import AREA, MODULE, PATH, SERVICE
from ..._host.machine import Host
from ..._host.names import Resolved
from . import gates, templates

FOLDER = os.path.dirname(totp.PREFIX)
ENTRY = f"{marker.line(AREA)}\nauth       substack     {SERVICE}\n"
MOST_NAMES = 20


def plan(host: Host, where: str, people: People, secrets: Mapping[str, str], allow_bypass: Sequence[str]) -> Plan:
    if people and not pam_files.has_module(host, MODULE):
        raise Refusal(f"{where}: this host lacks {MODULE}. Install it, as cockpit_install_second_factor: true does.")
    holders = _holders(host, secrets)
    kept = [text_file(_path(user), totp.render(AREA, secret), totp.MODE) for user, secret in holders.items()]
    wanted = {file.path for file in kept}
    gone = [File(path) for path in host.files_in(FOLDER) if path.startswith(totp.PREFIX) and path not in wanted]
    own = marker.header(AREA, allow_bypass=allow_bypass) + _stack(host, people, list(holders))
    hook = [
        *templates.fragment(host, f"{pam_files.ETC}/cockpit", 99, ENTRY * bool(people)),
        *_hook(host, where, people),
    ]
    return Plan(
        # Each is there before, and until after, what names it.
        files=[*kept, text_file(PATH, own), *hook, *gone] if people else [*hook, File(PATH), *gone],
        secrets=[file.path for file in (*kept, *gone)],
        warnings=[
            *(
                f"{text} Until then, not all who are meant are asked for a code."
                for text in names.unknown(host, people)
            ),
            *_without_secret(host, where, people, holders),
            *(note for file in hook for note in pam_files.notes(host, file)),
        ],
    )


def _holders(host: Host, secrets: Mapping[str, str]) -> Dict[Resolved, str]:
    """A host gets only the secrets of its own accounts."""
    holders: Dict[Resolved, str] = {}
    for name, secret in secrets.items():
        user = names.resolve(host, name, is_group=False)
        if secret and user.id is not None and holders.setdefault(user, secret) != secret:
            raise Refusal(f"{values.origin(name)}: {user.name} has another secret under another spelling. Keep one.")
    return holders


def _path(user: Resolved) -> str:
    """Not by ${USER}, which is the name as it was typed."""
    return totp.PREFIX + quote(user.name, safe="@", errors="surrogateescape")


def _stack(host: Host, people: People, holders: Sequence[Resolved]) -> str:
    """It can only refuse. It ends by a jump, since a success of its own could stand in for the password."""

    def asking(path: str) -> str:
        return f"{MODULE} secret={path} user=root noskewadj"

    tests = [gates.is_user(names.resolve(host, name, is_group=False)) for name in people.users]
    tests += [pam_conditions.is_member(names.resolve(host, name, is_group=True).name) for name in people.groups]
    length = 2 * len(holders) + 1
    rows = [f"[success={len(tests) - place} default=ignore] {test}" for place, test in enumerate(tests)]
    rows.append(f"[default={length}] pam_permit.so")
    for place, user in enumerate(holders, 1):
        rows.append(f"[success=ignore default=1] {gates.is_user(user)}")
        rows.append(f"[success={length - 2 * place} default=die] {asking(_path(user))}")
    rows.append(f"[success=ignore default=die] {asking(totp.NO_SECRET)}")
    return "".join(f"auth    {row}\n" for row in rows)


def _hook(host: Host, where: str, people: People) -> List[File]:
    """Last in the auth stack, since Cockpit answers the first prompt with the password."""
    service = pam_files.require(host, where, cockpit.SERVICE) if people else pam_files.load(host, cockpit.SERVICE)
    if service is None:
        return []
    lines = list(service.lines)
    service.remove(lambda index: lines[index].target == SERVICE)
    pam_files.drop_markers(service, AREA)
    if people:
        _refuse_shortcuts(where, service)
        service.insert("auth", len(service.stack("auth")), ENTRY)
    return [pam_files.as_file(host, cockpit.SERVICE, service)] if people or service.lines != lines else []


def _refuse_shortcuts(where: str, service: pam.Service) -> None:
    for slot in service.stack("auth"):
        if re.search(r"sufficient|=\s*done", slot.line.control) and slot.line.module != "pam_cockpit_cert.so":
            source = service.lines[slot.origin]
            cure = f"Make that line 'auth substack {source.target}'." if slot.included else "Move it into a substack."
            raise Refusal(
                f"{where}: {service.path}, line {source.number}: {slot.line.module} can end the auth stack before a"
                f" code is asked for. {cure}"
            )


def _without_secret(host: Host, where: str, people: People, holders: Mapping[Resolved, str]) -> Iterator[str]:
    members = (name for group in people.groups for name in accounts.members(host, group))
    asked = {names.resolve(host, name, is_group=False) for name in (*people.users, *members)}
    lacking = sorted(user.name for user in asked if user not in holders and user.id is not None)
    if lacking:
        yield f"{where}: with no secret for their code, these cannot log in: {values.some(lacking, MOST_NAMES)}."
    for twin, name in accounts.twins(host, (user.name for user in asked)).items():
        yield f"{where}: the account {twin} has the user id of {name}, but is asked for no code. Name it too."
