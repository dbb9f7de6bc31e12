# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Recognise NethServer, and write the fragments from which its templates make files."""

import re
from typing import List

from .._base.plan import File, text_file
from .view import Host

STOCK_TEMPLATES = "/etc/e-smith/templates"
CUSTOM_TEMPLATES = "/etc/e-smith/templates-custom"


def is_nethserver(host: Host) -> bool:
    """Return True if the host has NethServer's event delegation-save, which rewrites the sudoers delegations."""
    has_events = host.disk.is_program("/sbin/e-smith/signal-event")
    return has_events and host.disk.is_folder("/etc/e-smith/events/delegation-save")


def has_template(host: Host, path: str) -> bool:
    """Return True if a stock or a custom template makes the file at this path."""
    return any(host.disk.status(folder + path) for folder in (STOCK_TEMPLATES, CUSTOM_TEMPLATES))


def fragment(host: Host, target: str, position: int, text: str) -> List[File]:
    """Plan our fragment of the template for the file at `target`, or its removal if the text is empty.

    NethServer makes some files anew at events that any user can cause, and only what is in a fragment survives that. It
    joins the fragments in the order of their names, which start with `position`. The list is empty on a host that is no
    NethServer and has no stock template for the file.
    """
    if not is_nethserver(host) and not host.disk.is_folder(STOCK_TEMPLATES + target):
        return []
    # Text between braces is Perl, which the template runs as root.
    # So each brace gets a backslash, and the backslashes that were already before it are doubled.
    quoted = re.sub(r"(\\*)([{}])", r"\1\1\\\2", text)
    return [text_file(f"{CUSTOM_TEMPLATES}{target}/{position}CockpitAccess", quoted or None)]
