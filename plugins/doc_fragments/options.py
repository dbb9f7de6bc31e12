# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)


class ModuleDocFragment:
    DOCUMENTATION = r"""
options:
  allow_lockout:
    description:
      - Go ahead even if the connecting account would lose root, or newly need a password or a terminal for it, or if
        nobody could log in to Cockpit.
    type: bool
    default: false
"""

    RESTART = r"""
options:
  restart:
    description:
      - Whether to restart Cockpit when a change needs it. A restart ends all live sessions.
      - With V(false) the restart is deferred, and the next run with V(true) carries it out.
    type: bool
    default: true
"""
