#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: playbook_step
short_description: Private. Runs one step of this collection's playbooks and roles
version_added: 1.2.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
description:
  - This action is private to the collection's playbooks and roles. It may change or be removed in any release.
  - Do not use it in your own playbooks.
options:
  step:
    description: The step to run.
    type: str
    required: true
    choices:
      - adopt_read
      - adopt_write
      - audit_report
      - grant
      - grant_period
      - grant_summary
      - lock
      - lock_summary
      - revoke
      - revoke_summary
      - rollback
      - rollback_summary
      - rollout_summary
      - unlock
      - unlock_summary
      - validate
      - validate_summary
  results:
    description: Each host's result from an earlier step, for the steps that print a summary or write files.
    type: dict
  period:
    description: The result of V(grant_period), from which V(grant) takes the end that all hosts share.
    type: dict
  dest:
    description: The folder on the controller that V(adopt_write) and V(audit_report) write to.
    type: str
  baseline:
    description: The path of an earlier C(audit.json) that V(audit_report) compares with, or empty.
    type: str
"""

EXAMPLES = r"""
# Use the collection's playbooks instead, such as cockpit_fleet.access.rollout.
"""

from ..module_utils._adopt import adoption
from ..module_utils._entry import runner

STEPS = [
    "adopt_read",
    "adopt_write",
    "audit_report",
    "grant",
    "grant_period",
    "grant_summary",
    "lock",
    "lock_summary",
    "revoke",
    "revoke_summary",
    "rollback",
    "rollback_summary",
    "rollout_summary",
    "unlock",
    "unlock_summary",
    "validate",
    "validate_summary",
]


def main() -> None:
    """Run the host's part of `adopt_read`. The action plugin of the same name runs every other step."""
    argument_spec = {
        "step": {"type": "str", "required": True, "choices": STEPS},
        "results": {"type": "dict"},
        "period": {"type": "dict"},
        "dest": {"type": "str"},
        "baseline": {"type": "str"},
    }
    module = runner.Module(argument_spec=argument_spec, supports_check_mode=True)
    if module.params["step"] != "adopt_read":
        module.fail_json(msg=f"The step {module.params['step']} runs on the controller, not on a host.")
    runner.answer(module, lambda _warnings: adoption.adopt_host())


if __name__ == "__main__":
    main()
