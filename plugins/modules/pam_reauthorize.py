#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: pam_reauthorize
short_description: Place the pam_reauthorize entries in PAM stacks
version_added: 1.0.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
extends_documentation_fragment:
  - cockpit_fleet.access.attributes
  - cockpit_fleet.access.options
description:
  - Puts one entry late in the auth stack, and one after C(pam_keyinit) in the session stack. Other lines are not
    reformatted, and jumps keep their targets.
  - B(Cockpit last shipped the PAM module in version 134.) If the host lacks it, the entries are written in PAM's
    silent C(-auth) form and do nothing. For a replacement, see O(cockpit_fleet.access.policy#module:reauthorize).
options:
  services:
    description: The PAM services, by the names of their files.
    type: list
    elements: str
    default: [cockpit]
  state:
    description: Whether the services should have the entries.
    type: str
    choices: [present, absent]
    default: present
"""

EXAMPLES = r"""
- name: Add the entries for Cockpit and SSH
  become: true
  cockpit_fleet.access.pam_reauthorize:
    services: [cockpit, sshd]
"""

RETURN = r"""
# `make docs` writes this block from tools/return_values.yml.
files:
  description: The files that changed, or that would change in check mode.
  returned: success
  type: list
  elements: str
effects:
  description: The access that people gain and lose, as in RV(cockpit_fleet.access.policy#module:effects).
  returned: success
  type: list
  elements: dict
  version_added: 1.1.0
transaction:
  description: The change's C(id), C(state) and C(deadline). Empty if no change was made and none is pending.
  returned: success
  type: dict
pam_reauthorize:
  description: For each service, V(active), or V(inactive) if the host does not have C(pam_reauthorize.so).
  returned: when the run manages these PAM entries
  type: dict
  sample:
    cockpit: inactive
"""

import functools

from ..module_utils._entry import runner
from ..module_utils._features.reauthorize import pam_entries


def main() -> None:
    """Add the pam_reauthorize entries to PAM services, or remove them."""
    module = runner.Module(
        argument_spec={
            "services": {"type": "list", "elements": "str", "default": ["cockpit"]},
            **runner.STATE,
            **runner.settings_spec("allow_lockout"),
        },
        supports_check_mode=True,
    )
    runner.apply(module, functools.partial(pam_entries.plan_module, options=module.params))


if __name__ == "__main__":
    main()
