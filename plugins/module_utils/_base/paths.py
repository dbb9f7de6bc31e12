"""The paths on a host that are the collection's own."""

RUN = "/run/cockpit-access"
STATE = "/var/lib/cockpit-access"
UPKEEP = STATE + "/upkeep.pyz"  # there from a host's first grant or lock on
TASK_ENTRIES = "/usr/local/libexec/cockpit-task"
NOTICES = STATE + "-notices"
