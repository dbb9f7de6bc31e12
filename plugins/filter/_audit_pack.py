# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The private filter with which the audit role packs one host's answer."""

from __future__ import annotations

DOCUMENTATION = r"""
name: _audit_pack
short_description: Private. Packs one host's part of the audit report
version_added: 1.0.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
description: Private to this collection's roles. It may change in any release.
options:
  _input:
    description: The result of M(cockpit_fleet.access.access_info).
    type: dict
    required: true
  plan:
    description: The result of M(cockpit_fleet.access.policy) in check mode.
    type: dict
    required: true
"""

RETURN = r"""
_value:
  description: JSON text.
  type: str
"""

from collections.abc import Callable

from ..plugin_utils import _audit_answer


class FilterModule:
    """Offers the filter to Ansible."""

    def filters(self) -> dict[str, Callable[..., object]]:
        return {"_audit_pack": _audit_answer.pack_answer}
