"""What is wrong with Cockpit's own files and with its PAM stack."""

import json
import re
import shlex
import stat
from typing import List, Sequence

from .._access import danger
from .._base.errors import Refusal
from .._formats import conf_keys, pam, systemd
from .._formats.cockpit_conf import Document, as_bridge_reads, as_web_service_reads
from .._formats.text import UNDECODED, decode
from .._host import cockpit, conf_settings, conf_versions, pam_files
from .._host.machine import Host
from .._transaction import journal, services
from . import door_findings
from .notes import Notes

REPAIR = "Apply any 'conf' to repair the file."


def gather(host: Host, notes: Notes) -> None:
    if host.content(cockpit.CONF) is not None:
        _of_conf(host, notes)
    _of_overrides(host, notes)
    _of_handlers(host, notes)
    _of_changes(host, notes)
    door_findings.of_certificate(host, notes)
    status = host.status(cockpit.ETC)
    if status and not status.st_mode & stat.S_IXOTH:
        notes.finding("conf_discarded", f"Cockpit cannot read its settings in {cockpit.ETC}.", "Make the folder 0755.")
    for name in ("cockpit", "sshd"):
        try:
            _of_pam(host, notes, name)
        except Refusal as refusal:
            notes.finding("pam_broken", str(refusal), "Correct the file.")


def _of_conf(host: Host, notes: Notes) -> None:
    path, file = cockpit.CONF, host.followed(cockpit.CONF)
    content = file.content or b""
    weakness = host.writable_by_others(path) if file.path != path else ""
    if weakness:
        notes.finding(
            "writable_by_others", f"{path} links to {file.path}, and {weakness}.", "Replace the link with the file."
        )
    if (file.mode, file.uid) != (0o644, 0):
        notes.finding("wrong_mode", f"{path} has mode {file.mode:04o} and owner {file.uid}.", "Make it root:root 0644.")
    is_void = not conf_settings.is_readable(host) or as_web_service_reads(content) is None
    if is_void:
        notes.finding(
            "conf_discarded", f"Cockpit discards {path} and runs on its defaults, which allow passwords.", REPAIR
        )
    elif as_bridge_reads(content) is None and cockpit.has_python_bridge(host):
        notes.finding(
            "conf_discarded", f"Cockpit's bridge cannot read {path}: something is repeated or not UTF-8.", REPAIR
        )
    try:
        meant = Document(path, content).settings()
    except Refusal as refusal:
        notes.finding("conf_discarded", str(refusal), "Correct it, or apply 'conf' with conf_exclusive.")
        return
    for warning in conf_versions.ignored(host, meant):
        notes.finding("conf_ignored", f"{path}: {warning}", "Remove the setting, or do as it says.")
    in_force = conf_settings.in_force(host)
    for (section, key), value in conf_settings.flat(meant).items():
        if not is_void and in_force.get((section, key)) != value and key != "origins":
            problem = (
                f"{path}: Cockpit does not read [{section}] {key} as {value!r}, for a stray blank, CR or letter case."
            )
            notes.finding("conf_ignored", problem, REPAIR)
        if conf_keys.key_name(section, key) is None:
            notes.finding("conf_ignored", f"{path}: [{section}] {key} is no known key.", conf_keys.advice(section, key))


def _of_overrides(host: Host, notes: Notes) -> None:
    for path in host.files_in(cockpit.ETC):
        if path.endswith(".override.json"):
            try:
                json.loads(host.text(path))
            except (ValueError, RecursionError):
                notes.finding(
                    "override_broken", f"{path} is not JSON, which can break every login.", "Correct or remove it."
                )
            if UNDECODED.search(host.text(path)):
                notes.finding(
                    "override_broken", f"{path} is not UTF-8, which can break every login.", "Save it as UTF-8."
                )
            if not cockpit.reads_overrides(host):
                problem = f"Cockpit {cockpit.version(host)} does not read {path}."
                notes.finding("override_ignored", problem, "Use Cockpit 265 or later.")
            if not host.followed(path).mode & 0o004:
                notes.finding("wrong_mode", f"Users cannot read {path}, which can break their logins.", "Make it 0644.")


def _of_handlers(host: Host, notes: Notes) -> None:
    for path in host.files_in(systemd.UNITS):
        start = re.search(r"(?m)^ExecStart=-(.*)$", host.text(path)) if "/cockpit-access-auth-" in path else None
        words = shlex.split(start.group(1)) if start else []
        for name in danger.files_named(host, words) if words and host.is_program(words[0]) else ():
            if host.writable_by_others(name):
                problem = f"The handler in {path} decides logins as root, but {host.writable_by_others(name)}."
                notes.finding("writable_by_others", problem, "Let only root write it.")
        if words and cockpit.is_confined(host):
            problem, _stop, cure = cockpit.CONFINED.partition(". ")
            notes.finding("conf_ignored", problem + ".", cure)


def _of_changes(host: Host, notes: Notes) -> None:
    if journal.in_state(journal.OPEN):
        notes.finding("change_unsettled", "A change was interrupted, or is under way.", "Run the policy again.")
    if journal.in_state(journal.PENDING):
        notes.finding("change_unsettled", "A change is unconfirmed, and the host will undo it.", "Confirm it.")
    if services.restart(host, (), allowed=False, pretend=True) == "deferred":
        notes.finding("change_unsettled", "Cockpit still runs on its old settings.", "Run with restart: true.")


def _of_pam(host: Host, notes: Notes, name: str) -> None:
    service = pam_files.load(host, name)
    if service is None:
        return
    if decode(service.path, host.content(service.path) or b"") != host.text(service.path):
        notes.finding(
            "pam_broken", f"{service.path} has a byte-order mark, CRLF or UTF-16.", "Save it as plain text with LF."
        )
    stacks = {kind: _entries(service, service.unfolded(service.lines, kind), 0) for kind in pam.KINDS}
    for line in (line for stack in stacks.values() for line in stack):
        may_be_absent = line.text.lstrip().startswith("-") or "module_unknown=ignore" in line.control
        if (line.module == "pam_reauthorize.so" or not may_be_absent) and not pam_files.has_module(host, line.target):
            problem = f"{service.path} names {line.target}, which this host lacks."
            notes.finding("pam_dead_entry", problem, "Remove the entry, or install the module.")
    if name == "cockpit":
        door_findings.of_stacks(host, notes, stacks["auth"], stacks["account"])


def _entries(service: pam.Service, stack: Sequence[pam.Line], depth: int) -> List[pam.Line]:
    entries: List[pam.Line] = []
    for line in stack:
        inner = service.included(line, line.kind, depth) if line.control == "substack" else [line]
        entries += inner if inner == [line] else _entries(service, inner, depth + 1)
    return entries
