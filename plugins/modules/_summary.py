#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: _summary
short_description: Internal. Prints what a playbook found on all its hosts
version_added: 1.1.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
description: An action plugin that is private to this collection's roles and playbooks. It may change in any release.
options:
  of:
    description: What the results are of.
    type: str
    choices: [lock, rollout, validation]
    required: true
  results:
    description: The result for each host, which is empty for one that was not reached.
    type: dict
    required: true
"""

EXAMPLES = r"""
# Use the playbook cockpit_fleet.access.rollout instead.
"""
