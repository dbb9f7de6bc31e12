# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Phrases that mark the kind of a text in a module's result.

Warnings and the names of effects reach the controller as plain text. The host adds one of these labels, and the
controller looks for the same constant, so a label can be reworded here without changing any decision.
"""

# These start a warning.
UNCERTAIN_EXPECTATION = "expect holds, but not everything is known: "
UNCERTAIN_EFFECTS = "The effects may be incomplete: "
EXISTING_SUDOERS_FAULT = "Already wrong in sudoers: "

# This follows the command in the name of an effect.
NO_PASSWORD = " with no password"
