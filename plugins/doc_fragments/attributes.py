# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)


class ModuleDocFragment:
    DOCUMENTATION = r"""
options: {}
requirements:
  - Python 3.6 or later, and root
  - sudo or sudo-rs
  - systemd, for timers and restarts
attributes:
  check_mode:
    description: Predicts the changes and the errors without changing the host.
    support: full
  diff_mode:
    description: Shows what changes in each file, including its owner and mode.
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
