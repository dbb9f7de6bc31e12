"""`reauthorize`: when people are asked for their password again. Its `idle_timeout` is written by `conf`."""

from typing import List

from .._base import values
from .._base.errors import Refusal
from .._base.plan import File, Plan
from .._base.values import Options
from .._formats import marker, polkit
from .._host import polkit_files
from .._host.machine import Host
from .._host.sudo import dropins
from .._host.sudo.dropins import TIMEOUT_FILE
from .._host.sudo.tree import Tree
from .support import pam_reauthorize

AREA = "reauthorize"
KEYS = ("services", "sudo_timeout", "idle_timeout", "polkit")
RULE_KEYS = ("actions", "users", "groups", "result", "allow_root_equivalent")


def plan(host: Host, options: Options) -> Plan:
    fields = values.mapping(AREA, options[AREA], KEYS)
    entries = pam_reauthorize.plan(host, fields.get("services"))
    timeout = _timeout_files(host, fields.get("sudo_timeout"))
    rules = values.items(f"{AREA}.polkit", fields.get("polkit"))
    if rules and not polkit_files.is_installed(host):
        raise Refusal(f"{AREA}.polkit: {polkit_files.MISSING}")
    grants = [_grant(f"{AREA}.polkit[{place}]", rule) for place, rule in enumerate(rules)]
    return entries._replace(
        files=[*entries.files, *timeout, polkit_files.rules_file(polkit_files.REAUTHORIZE, AREA, grants)],
        warnings=[*entries.warnings, *_overriding(host, timeout)],
    )


def _timeout_files(host: Host, value: object) -> List[File]:
    if values.is_empty(value):
        return [File(TIMEOUT_FILE)] if host.file(TIMEOUT_FILE).exists else []
    cure = "is not a time. Give minutes, from 0 to 9999; a fraction is allowed."
    minutes = values.matching(f"{AREA}.sudo_timeout", value, r"[0-9]{1,4}(\.[0-9]{1,6})?", cure)
    return [dropins.dropin(TIMEOUT_FILE, f"{marker.header(AREA)}Defaults timestamp_timeout={minutes}\n")]


def _overriding(host: Host, timeout: List[File]) -> List[str]:
    if not any(file.exists for file in timeout):
        return []
    tree = Tree(host.with_files([*host.planned.values(), *timeout]))
    setting = [path for path, one in tree.statements("Defaults") if "timestamp_timeout" in one.name]
    later = setting[setting.index(TIMEOUT_FILE) + 1 :] if TIMEOUT_FILE in setting else []
    return [
        f"{AREA}.sudo_timeout: {path} also sets timestamp_timeout, and sudo reads that later. Remove it there."
        for path in later
    ]


def _grant(where: str, rule: object) -> polkit.Grant:
    """auth_self is a grant to anyone whom the action would otherwise refuse, so it has to say whom it is for."""
    fields = values.mapping(where, rule, RULE_KEYS)
    cure = "is not a polkit action. Take its id from pkaction, with no wildcard."
    names = values.texts(f"{where}.actions", fields.get("actions"), r",\s")
    actions = [values.matching(f"{where}.actions", name, r"[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)+", cure) for name in names]
    people = values.people(where, fields)
    if not actions or not people:
        raise Refusal(f"{where}: applies to nothing. Give it actions, and users or groups.")
    for action in actions:
        if action in polkit_files.ROOT_ACTIONS and not values.flag(where, fields, "allow_root_equivalent"):
            raise values.refused(
                f"{where}.actions", action, "amounts to root. Remove it, or say allow_root_equivalent: true."
            )
    result = values.choice(f"{where}.result", fields.get("result") or "auth_self", ("auth_self", "auth_self_keep"))
    return polkit.grant(people, actions, result)
