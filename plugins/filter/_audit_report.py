# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
name: _audit_report
short_description: Internal. Renders one file of the audit report
version_added: 1.0.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
description: Private to this collection's roles. It may change in any release.
options:
  _input:
    description: What was learnt of each host, as JSON text.
    type: dict
    required: true
  name:
    description: The file.
    type: str
    required: true
    choices: [audit.html, audit.json, access.csv, findings.csv]
"""

RETURN = r"""
_value:
  description: The file's text.
  type: str
"""

from collections.abc import Callable, Mapping

from ..plugin_utils import _report


def audit_report(packed: Mapping[str, str], name: str) -> str:
    return _report.RENDERERS[name](_report.Fleet(packed))


class FilterModule:
    def filters(self) -> dict[str, Callable[..., object]]:
        return {"_audit_report": audit_report}
