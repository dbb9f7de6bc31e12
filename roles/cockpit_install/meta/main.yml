---
galaxy_info:
  author: The cockpit_fleet.access contributors
  description: Install and start Cockpit and sudo
  license: GPL-3.0-or-later
  min_ansible_version: "2.16"
