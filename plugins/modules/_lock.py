#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: _lock
short_description: Internal. Locks the users that the variables name
version_added: 1.1.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
description: An action plugin that is private to this collection's roles and playbooks. It may change in any release.
"""

EXAMPLES = r"""
# Use the playbook cockpit_fleet.access.lock instead.
"""
