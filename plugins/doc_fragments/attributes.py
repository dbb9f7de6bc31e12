# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)


class ModuleDocFragment:
    DOCUMENTATION = r"""
options: {}
requirements:
  - Python 3.6 or later, and root
  - sudo or sudo-rs
  - systemd, for all that needs a timer or a restart
attributes:
  check_mode:
    description: Can predict a change, and a refusal, without making it.
    support: full
  diff_mode:
    description: Shows what changes in each file, its owner and mode included.
    support: full
"""

    INFO = r"""
options: {}
requirements:
  - Python 3.6 or later, and root
attributes:
  check_mode:
    description: Changes nothing, so check mode makes no difference.
    support: full
  diff_mode:
    description: Changes nothing, so there is no diff.
    support: N/A
    details: It only reads.
"""
