#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: cockpit_conf
short_description: Set keys in cockpit.conf, and check that Cockpit can read them
version_added: 1.0.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
extends_documentation_fragment:
  - cockpit_fleet.access.attributes
  - cockpit_fleet.access.options
  - cockpit_fleet.access.options.restart
  - cockpit_fleet.access.options.cockpit_conf
description:
  - Checks the type and range of each setting, and merges the settings into C(/etc/cockpit/cockpit.conf). Other keys and
    comments are kept.
  - Fixes anything that would make either of Cockpit's two parsers discard the file, and warns about settings that the
    installed Cockpit ignores.
"""

EXAMPLES = r"""
- name: Turn Kerberos logins off and log idle users out
  become: true
  cockpit_fleet.access.cockpit_conf:
    sections:
      negotiate: {action: none}
      Session: {IdleTimeout: 15}

- name: Remove a key, and set one that this collection does not know
  become: true
  cockpit_fleet.access.cockpit_conf:
    sections:
      Session: {IdleTimeout: null}
      WebService: {SomeNewKey: {raw: 10}}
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
restart:
  description: Whether Cockpit needed a restart, and whether that was done or deferred.
  returned: success
  type: str
  choices:
    - not_needed
    - done
    - deferred
"""

import functools

from ..module_utils._engine import registry
from ..module_utils._entry import runner
from ..module_utils._features.conf import feature


def main() -> None:
    """Edit cockpit.conf, and let the features that depend on it check the result."""
    module = runner.Module(
        argument_spec={
            **feature.ConfOptions.argument_spec(),
            "sections": {"type": "dict", "required": True},
            **runner.settings_spec("allow_lockout", "restart"),
        },
        supports_check_mode=True,
    )
    planner = functools.partial(feature.plan_module, options=module.params)
    runner.apply(module, planner, *registry.followers_of("conf"))


if __name__ == "__main__":
    main()
