#!/usr/bin/python
# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

DOCUMENTATION = r"""
module: _adopt_info
short_description: Internal. Returns a policy that says what a host has today
version_added: 1.1.0
author: The cockpit_fleet.access contributors (!UNKNOWN)
description: Private to this collection's playbooks. It may change in any release.
"""

EXAMPLES = r"""
# Use the playbook cockpit_fleet.access.adopt instead.
"""

from ..module_utils._adopt import adoption
from ..module_utils._run import runner


def main() -> None:
    module = runner.Module(argument_spec={}, supports_check_mode=True)
    runner.answer(module, lambda _warnings: adoption.of_host())


if __name__ == "__main__":
    main()
