# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The paths on a host that belong to the collection."""

RUN = "/run/cockpit-access"  # what may be lost at a reboot
STATE = "/var/lib/cockpit-access"  # what must survive a reboot
RECONCILE_PROGRAM = STATE + "/upkeep.pyz"  # installed with the host's first grant or lock
TASK_ENTRIES = "/usr/local/libexec/cockpit-task"
