# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The audit's checks of Cockpit's own files and of its PAM stack."""

import json
import stat
from typing import List, Sequence

from .._base.errors import PolicyError
from .._features.auth_handlers import findings as handler_findings
from .._features.certificate import findings as certificate_findings
from .._features.conf import findings as conf_findings
from .._features.login import findings as login_findings
from .._features.second_factor import findings as second_factor_findings
from .._formats import pam
from .._formats.text import UNDECODED_BYTE, decode
from .._host import cockpit, pam_files
from .._host.view import Host
from .._model.findings import Findings
from .._transaction import journal, services


def check(host: Host, findings: Findings) -> None:
    """Run every check of Cockpit's files, including those that the features provide."""
    conf_findings.check(host, findings)
    for path in host.files_in(cockpit.ETC):
        if path.endswith(".override.json"):
            _check_override(host, path, findings)
    handler_findings.check(host, findings)
    _check_unfinished_changes(host, findings)
    certificate_findings.check(host, findings)

    folder_status = host.disk.status(cockpit.ETC)
    if folder_status and not folder_status.st_mode & stat.S_IXOTH:
        findings.add("conf_discarded", f"Cockpit cannot read its settings in {cockpit.ETC}.", "Make the folder 0755.")

    for service_name in ("cockpit", "sshd"):
        try:
            _check_pam_service(host, service_name, findings)
        except PolicyError as error:
            findings.add("pam_broken", str(error), "Correct the file.")


def _check_override(host: Host, path: str, findings: Findings) -> None:
    """Report a manifest override that Cockpit cannot parse, does not support, or is not allowed to read."""
    text = host.text(path)
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        findings.add("override_broken", f"{path} is not JSON, which can break every login.", "Correct or remove it.")
    if UNDECODED_BYTE.search(text):
        findings.add("override_broken", f"{path} is not UTF-8, which can break every login.", "Save it as UTF-8.")
    if not cockpit.reads_overrides(host):
        problem = f"Cockpit {cockpit.version(host)} does not read {path}."
        findings.add("override_ignored", problem, "Use Cockpit 265 or later.")
    if not host.target_file(path).mode & stat.S_IROTH:
        findings.add("wrong_mode", f"Users cannot read {path}, which can break their logins.", "Make it 0644.")


def _check_unfinished_changes(host: Host, findings: Findings) -> None:
    """Report a change that was interrupted, is not confirmed yet, or still waits for a restart of Cockpit."""
    for entry in journal.in_state(journal.OPEN, journal.PENDING):
        try:
            entry.read()
        except journal.DamagedEntryError:
            problem = f"{entry.path} is damaged, so that unconfirmed change cannot be undone."
            findings.add("record_damaged", problem, "Delete the file, and apply the policy that should be in force.")
    if any(entry.state == journal.PENDING for entry in journal.interrupted()):
        problem = "The undo of an unconfirmed change is not finished."
        findings.add("revocation_incomplete", problem, "See 'journalctl -u cockpit-access-revert-*'.")
    if journal.in_state(journal.OPEN):
        findings.add("change_unsettled", "A change was interrupted, or is under way.", "Run the policy again.")
    if journal.in_state(journal.PENDING):
        findings.add("change_unsettled", "A change is unconfirmed, and the host will undo it.", "Confirm it.")
    # With these arguments nothing is restarted or written. It only looks for a restart that an earlier run put off.
    if services.restart_or_defer(host, (), allowed=False, check_mode=True) == "deferred":
        findings.add("change_unsettled", "Cockpit still runs on its old settings.", "Run with restart: true.")


def _check_pam_service(host: Host, name: str, findings: Findings) -> None:
    """Check the encoding and the modules of one PAM service. For Cockpit's own, check its login rules too."""
    service = pam_files.load(host, name)
    if service is None:
        return
    repaired_text = decode(service.path, host.content(service.path) or b"")
    if repaired_text != host.text(service.path):
        problem = f"{service.path} has a byte-order mark, CRLF or UTF-16."
        findings.add("pam_broken", problem, "Save it as plain text with LF.")

    stacks = {}
    for kind in pam.KINDS:
        stacks[kind] = _expand_substacks(service, service.expand_includes(service.lines, kind), depth=0)
    for stack in stacks.values():
        for line in stack:
            if _should_be_installed(line) and not pam_files.has_module(host, line.target):
                problem = f"{service.path} names {line.target}, which this host lacks."
                findings.add("pam_dead_entry", problem, "Remove the entry, or install the module.")

    if name == "cockpit":
        second_factor_findings.check(host, stacks["auth"], findings)
        login_findings.check(host, stacks["auth"], stacks["account"], findings)


def _should_be_installed(line: pam.Line) -> bool:
    """Return True if the audit should report this PAM line when its module is missing.

    A leading "-" or module_unknown=ignore makes a module optional. A missing pam_reauthorize is reported even then: we
    write its lines with a "-" where the host lacks it, and they do nothing.
    """
    is_optional = line.text.lstrip().startswith("-") or "module_unknown=ignore" in line.control
    return line.module == "pam_reauthorize.so" or not is_optional


def _expand_substacks(service: pam.Service, stack: Sequence[pam.Line], depth: int) -> List[pam.Line]:
    """Return the PAM lines with each substack replaced by its own lines. One whose file is missing stays as it is."""
    entries = []
    for line in stack:
        if line.control != "substack":
            entries.append(line)
            continue
        included = service.included_entries(line, line.kind, depth)
        if included == [line]:
            entries.append(line)
        else:
            entries += _expand_substacks(service, included, depth + 1)
    return entries
