# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The audit's checks of cockpit.conf."""

from ..._base.errors import PolicyError
from ..._base.plan import File
from ..._formats import cockpit_conf, conf_keys
from ..._host import cockpit, conf_settings, conf_versions
from ..._host.cockpit import CONF
from ..._host.view import Host
from ..._model.findings import Findings

REPAIR_HINT = "Apply any 'conf' to repair the file."


def check(host: Host, findings: Findings) -> None:
    """Report a cockpit.conf that is unsafe, that Cockpit discards, or that has settings which Cockpit ignores."""
    if host.content(CONF) is None:
        return
    file = host.target_file(CONF)
    _check_permissions(host, file, findings)

    content = file.content or b""
    is_discarded = not conf_settings.is_readable(host) or cockpit_conf.as_web_service_reads(content) is None
    if is_discarded:
        problem = f"Cockpit discards {CONF} and runs on its defaults, which allow passwords."
        findings.add("conf_discarded", problem, REPAIR_HINT)
    elif cockpit_conf.as_bridge_reads(content) is None and cockpit.has_python_bridge(host):
        problem = f"Cockpit's bridge cannot read {CONF}: something is repeated or not UTF-8."
        findings.add("conf_discarded", problem, REPAIR_HINT)

    _check_settings(host, content, findings, is_discarded=is_discarded)


def _check_permissions(host: Host, file: File, findings: Findings) -> None:
    """Check the mode and the owner of the file and, if cockpit.conf is a link to it, who could replace it."""
    if file.path != CONF:
        weakness = host.disk.writable_by_others(CONF)
        if weakness:
            problem = f"{CONF} links to {file.path}, and {weakness}."
            findings.add("writable_by_others", problem, "Replace the link with the file.")
    if file.mode != 0o644 or file.uid != 0:
        findings.add("wrong_mode", f"{CONF} has mode {file.mode:04o} and owner {file.uid}.", "Make it root:root 0644.")


def _check_settings(host: Host, content: bytes, findings: Findings, *, is_discarded: bool) -> None:
    """Report each setting that this version of Cockpit ignores, that it reads differently, or that is unknown.

    If Cockpit discards the whole file, that is already reported, so the settings that it misreads are not listed.
    """
    try:
        intended = cockpit_conf.Document(CONF, content).settings()
    except PolicyError as error:
        findings.add("conf_discarded", str(error), "Correct it, or apply 'conf' with conf_exclusive.")
        return
    for warning in conf_versions.ineffective_settings(host, intended):
        findings.add("conf_ignored", f"{CONF}: {warning}", "Remove the setting, or follow that advice.")

    in_force = conf_settings.in_force(host)
    for (section, key), value in conf_settings.flatten(intended).items():
        # Origins is a list of words that Cockpit splits at blanks, so it is not compared as one text.
        is_misread = in_force.get((section, key)) != value and key != "origins"
        if is_misread and not is_discarded:
            problem = (
                f"{CONF}: Cockpit does not read [{section}] {key} as {value!r}, for a stray blank, CR or letter case."
            )
            findings.add("conf_ignored", problem, REPAIR_HINT)
        if conf_keys.key_name(section, key) is None:
            findings.add(
                "conf_ignored",
                f"{CONF}: [{section}] {key} is no known key.",
                conf_keys.hint_for_unknown_key(section, key),
            )
