#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: grant
short_description: Give people applications, login or root, for a limited time
version_added: 1.1.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
extends_documentation_fragment:
  - cockpit_fleet.access.attributes
  - cockpit_fleet.access.options
  - cockpit_fleet.access.options.grant
description:
  - Gives temporary access, for example from a job with an approval step. The host ends the grant by itself.
  - A rollout of the policy never removes a grant that this module made.
  - When a grant of root or login ends or is revoked, the Cockpit sessions of those who lose that access end too.
  - Revoking works on a full disk, and while a directory is down. If a part cannot be done, the module does the rest and
    then fails.
options:
  name:
    description:
      - The grant's name, made of letters, digits and C(_.@-).
      - An existing grant with this name is replaced. Use that to extend a grant.
    type: str
    required: true
    version_added: 1.1.0
  state:
    description: With V(absent), the grant is revoked now.
    type: str
    choices: [present, absent]
    default: present
    version_added: 1.1.0
"""

EXAMPLES = r"""
- name: Let a contractor be root until the end of a day
  become: true
  cockpit_fleet.access.grant:
    name: migration
    users: [outsider]
    login: true
    superuser: true
    until: 2099-01-15
    reason: CHG-1234

- name: Revoke the grant early
  become: true
  cockpit_fleet.access.grant:
    name: migration
    state: absent
"""

RETURN = r"""
# `make docs` writes this block from tools/return_values.yml.
files:
  description: The files that changed, or that would change in check mode.
  returned: success
  type: list
  elements: str
  version_added: 1.1.0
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
  version_added: 1.1.0
gained:
  description: What each group and user gains, under the keys C(groups) and C(users).
  returned: success
  type: dict
  sample:
    groups:
      web operators:
        - web
    users: {}
  version_added: 1.1.0
lost:
  description: What each group and user loses, in the same form as RV(gained).
  returned: success
  type: dict
  version_added: 1.1.0
grants:
  description: This grant, as in RV(cockpit_fleet.access.policy#module:grants).
  returned: success
  type: list
  elements: dict
  version_added: 1.1.0
ended_sessions:
  description: The users whose Cockpit sessions were ended, or would be in check mode.
  returned: success
  type: list
  elements: str
  version_added: 1.1.0
"""

import functools
from typing import List

from ..module_utils._engine.results import Result
from ..module_utils._entry import runner
from ..module_utils._features.grants import module as grant_module
from ..module_utils._features.grants.options import GrantOptions


def main() -> None:
    """Give or remove one grant, and update the features that depend on the grants."""
    module = runner.Module(
        argument_spec={
            "name": {"type": "str", "required": True},
            **GrantOptions.argument_spec(),
            **runner.STATE,
            **runner.settings_spec("allow_lockout"),
        },
        supports_check_mode=True,
    )

    def revoke(warnings: List[str]) -> Result:
        return grant_module.revoke(module.params, runner.run_mode(module, is_independent=True), warnings)

    if module.params["state"] == "present":
        give = functools.partial(grant_module.give, module.params, module.null_options)
        runner.transact(module, give, is_independent=True)
    else:
        runner.answer(module, revoke)


if __name__ == "__main__":
    main()
