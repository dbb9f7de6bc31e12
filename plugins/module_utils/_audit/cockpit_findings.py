"""What is wrong with Cockpit's own files and with its PAM stack."""

import json
from typing import List, Sequence

from .._access.notes import Notes
from .._base.errors import Refusal
from .._formats import conf_keys, pam
from .._formats.cockpit_conf import Document, as_bridge_reads, as_web_service_reads
from .._formats.text import decode
from .._host import cockpit, conf_settings, conf_versions, pam_files
from .._host.machine import Host

SECOND_FACTORS = (
    "pam_oath.so",
    "pam_google_authenticator.so",
    "pam_u2f.so",
    "pam_yubico.so",
    "pam_duo.so",
    "pam_otpw.so",
)
REPAIR = "Apply any 'conf' to repair the file."


def gather(host: Host, notes: Notes) -> None:
    if host.content(cockpit.CONF) is not None:
        _of_conf(host, notes)
    _of_overrides(host, notes)
    for name in ("cockpit", "sshd"):
        try:
            _of_pam(host, notes, name)
        except Refusal as refusal:
            notes.finding("pam_broken", str(refusal), "Correct the file.")


def _of_conf(host: Host, notes: Notes) -> None:
    path, file = cockpit.CONF, host.followed(cockpit.CONF)
    content = file.content or b""
    if (file.mode, file.uid) != (0o644, 0):
        notes.finding("wrong_mode", f"{path} has mode {file.mode:04o} and owner {file.uid}.", "Make it root:root 0644.")
    is_void = not conf_settings.is_readable(host) or as_web_service_reads(content) is None
    if is_void:
        notes.finding(
            "conf_discarded", f"Cockpit discards {path} and runs on its defaults, which allow passwords.", REPAIR
        )
    elif as_bridge_reads(content) is None and (cockpit.version(host) or 0) > 300:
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
    for path in host.files_in("/etc/cockpit"):
        if path.endswith(".override.json"):
            try:
                json.loads(host.text(path))
            except (ValueError, RecursionError):
                notes.finding(
                    "override_broken", f"{path} is not JSON, which can break every login.", "Correct or remove it."
                )
            if not host.followed(path).mode & 0o004:
                notes.finding("wrong_mode", f"Users cannot read {path}, which can break their logins.", "Make it 0644.")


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
        _of_bypasses(host, notes, stacks["auth"], stacks["account"])


def _of_bypasses(host: Host, notes: Notes, auth: Sequence[pam.Line], account: Sequence[pam.Line]) -> None:
    schemes = conf_settings.login_schemes(host)
    negotiate_is_on = conf_settings.in_force(host).get(("negotiate", "action")) != "none"
    skipping = ["Kerberos"] * negotiate_is_on + ["certificate"] * ("tls-cert" in schemes)
    gates = [(line.module, line.arguments) for line in account]
    for line in auth:
        if line.module in SECOND_FACTORS and skipping:
            problem = (
                f"{' and '.join(skipping)} logins skip the second factor {line.module}, which is in PAM's auth stack."
            )
            notes.finding("second_factor_bypassed", problem, "Set 'action: none' for negotiate and tls-cert.")
        is_gate = line.module == "pam_listfile.so" and (line.module, line.arguments) not in gates
        if is_gate and {"negotiate", "tls-cert"} & set(schemes):
            problem = f"Kerberos and certificate logins skip the auth entry pam_listfile.so {' '.join(line.arguments)}."
            notes.finding("login_gate_bypassed", problem, "Give the list under 'login', which uses the account stack.")


def _entries(service: pam.Service, stack: Sequence[pam.Line], depth: int) -> List[pam.Line]:
    entries: List[pam.Line] = []
    for line in stack:
        inner = service.included(line, line.kind, depth) if line.control == "substack" else [line]
        entries += inner if inner == [line] else _entries(service, inner, depth + 1)
    return entries
