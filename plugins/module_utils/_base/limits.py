# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Limits on input. They are far above real use, so that a mistake is rejected before it exhausts the host."""

ITEMS = 10000  # items in a list or a mapping, and lines in a configuration file
NAME_BYTES = 255  # a user or group name; pam_listfile cannot read a longer line
TEXT_CHARACTERS = 4096  # an option that is one line of text
CONTENT_CHARACTERS = 1024 * 1024  # an option that is the content of a file
FILE_BYTES = 16 * 1024 * 1024  # a file that is read from the host
NESTING = 32  # levels of includes, aliases, symbolic links, folders, and groups in a regular expression
GRANTS = 1000  # on one host; each has files of its own, which every sudo and every polkit check reads
# The rules that all grants together need in Cockpit's PAM file. Each takes two lines, and locks need room there too.
GRANT_LOGIN_RULES = 3000

# Lists that have a lower limit than ITEMS. `make limits` tries each at its limit.
NAMED_USERS = 1000  # in one rule or role; a change asks sudo about each of them, and each time sudo reads all names
GRANT_GROUPS = 500  # in one grant; each is a PAM rule, which looks the group up at every login
NAMED_GROUPS = 2000  # in one rule, in the delegations, or as roles of one program; a change compares the access of each
ROLE_PROGRAMS = 1000  # in `command_roles`; each has a drop-in with patterns, which every call of sudo reads
EXPECTATIONS = 1000  # items of `expect`, and of one `can` or `cannot`; every run may ask sudo about each
SERVICES = 1000  # in one application; each becomes twenty commands in sudoers
ADDRESSES = 256  # to listen on; Cockpit holds an open file for each
AUTH_HANDLERS = 100  # each is a socket unit, and all start whenever Cockpit does
