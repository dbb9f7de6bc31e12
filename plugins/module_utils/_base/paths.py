"""The paths on a host that are the collection's own, and root's alone."""

RUN = "/run/cockpit-access"
STATE = "/var/lib/cockpit-access"
UPKEEP = STATE + "/upkeep.pyz"  # there from a host's first grant or lock on
