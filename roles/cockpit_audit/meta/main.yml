---
galaxy_info:
  author: The cockpit_fleet.access contributors
  description: Report who can do what across a fleet
  license: GPL-3.0-or-later
  min_ansible_version: "2.16"
