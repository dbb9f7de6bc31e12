"""The folders on a host that are the collection's own, and root's alone."""

RUN = "/run/cockpit-access"
STATE = "/var/lib/cockpit-access"
