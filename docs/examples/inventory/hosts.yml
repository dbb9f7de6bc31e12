---
cockpit_hosts:
  hosts:
    bookworm:
    trixie:
