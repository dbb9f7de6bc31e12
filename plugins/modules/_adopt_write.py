#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: _adopt_write
short_description: Internal. Writes what hosts have as an inventory folder
version_added: 1.1.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
description: An action plugin that is private to this collection's roles and playbooks. It may change in any release.
options:
  results:
    description: The result for each host.
    type: dict
    required: true
  dest:
    description: The folder.
    type: str
    required: true
"""

EXAMPLES = r"""
# Use the playbook cockpit_fleet.access.adopt instead.
"""
