# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Where the tasks page is installed."""

TASKS_PAGE = "/usr/local/share/cockpit/delegated_tasks"
