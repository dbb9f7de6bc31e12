"""`reauthorize`: when people are asked for their password again."""

from typing import Iterator, List

from .._base import values
from .._base.errors import Refusal
from .._base.fields import ListOf, Members, Nested, Record, Scalar, flag, words
from .._base.plan import File, Plan
from .._formats import conf_keys, marker, polkit
from .._host import cockpit, names, pam_files, polkit_files
from .._host.machine import Host
from .._host.sudo import dropins
from .._host.sudo.dropins import TIMEOUT_FILE
from .._host.sudo.tree import DROPINS, Tree
from .support import pam_reauthorize
from .support.area import Area
from .support.requests import OwnedSettings, Setting

AREA = "reauthorize"
RESULTS = ("auth_self", "auth_self_keep")


class PolkitRule(Members):
    actions = words(
        values.pattern(
            r"[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)+", "is not a polkit action. Take its id from pkaction, with no wildcard."
        ),
        "The ids of polkit's actions.",
        r",\s",
    )
    result = Scalar(
        lambda where, value: values.choice(where, value, RESULTS),
        RESULTS[0],
        "Whether polkit asks each time, or once in five minutes.",
        choices=RESULTS,
    )
    allow_root_equivalent = flag("Accept an action that amounts to root.")

    def faults(self) -> Iterator[Refusal]:
        # auth_self is a grant to anyone whom the action would otherwise refuse, so it has to say whom it is for.
        if self.is_whole and not (self.actions and self.people):
            yield Refusal(f"{self.where}: applies to nothing. Give it actions, and users or groups.")
        for action in () if self.allow_root_equivalent else self.actions:
            if action in polkit_files.ROOT_ACTIONS:
                cure = "amounts to root. Remove it, or say allow_root_equivalent: true."
                yield values.refused(values.origin(action), action, cure)


class Reauthorize(Record):
    sudo_timeout = Scalar(
        values.pattern(
            r"[0-9]{1,4}(\.[0-9]{1,6})?", "is not a time. Give minutes, from 0 to 9999; a fraction is allowed."
        ),
        "",
        "The minutes for which sudo remembers a password.",
        "float",
    )
    idle_timeout = conf_keys.SECTIONS["Session"]["IdleTimeout"]
    polkit = ListOf(Nested(PolkitRule), "Rules that let people take polkit's actions with their own password.")
    services = words(
        pam_reauthorize.service_name,
        "The PAM services that get the entries of M(cockpit_fleet.access.pam_reauthorize).",
        r",\s",
    )


class ReauthorizeArea(Area):
    FOLDERS = (DROPINS, polkit_files.RULES, cockpit.ETC, pam_files.ETC)

    reauthorize = Nested(Reauthorize, "When people are asked for their password again.")

    def settings(self) -> List[Setting]:
        minutes = self.reauthorize.idle_timeout
        return [Setting("Session", "IdleTimeout", minutes, values.origin(minutes))] if minutes else []

    def plan(self, host: Host) -> Plan:
        wanted = self.reauthorize
        entries = pam_reauthorize.plan(host, wanted.services)
        timeout = _timeout_files(host, wanted.sudo_timeout)
        if wanted.polkit and not polkit_files.is_installed(host):
            raise Refusal(f"{wanted.polkit[0].where}: {polkit_files.MISSING}")
        grants = [polkit.grant(rule.people, rule.actions, rule.result) for rule in wanted.polkit]
        return entries._replace(
            files=[*entries.files, *timeout, polkit_files.rules_file(host, polkit_files.REAUTHORIZE, AREA, grants)],
            requests=[OwnedSettings(AREA, self.settings())],
            warnings=[
                *entries.warnings,
                *(one for rule in wanted.polkit for one in names.unknown(host, rule.people)),
                *_overriding(host, values.origin(wanted.sudo_timeout), timeout),
            ],
        )


def _timeout_files(host: Host, minutes: str) -> List[File]:
    if not minutes:
        return [File(TIMEOUT_FILE)] if host.file(TIMEOUT_FILE).exists else []
    return [dropins.dropin(TIMEOUT_FILE, f"{marker.header(AREA)}Defaults timestamp_timeout={minutes}\n")]


def _overriding(host: Host, where: str, timeout: List[File]) -> List[str]:
    if not any(file.exists for file in timeout):
        return []
    tree = Tree.of(host.with_files(timeout))
    setting = [path for path, one in tree.statements("Defaults") if "timestamp_timeout" in one.name]
    later = setting[setting.index(TIMEOUT_FILE) + 1 :] if TIMEOUT_FILE in setting else []
    return [
        f"{where}: {path} also sets timestamp_timeout, and sudo reads that later. Remove it there." for path in later
    ]
