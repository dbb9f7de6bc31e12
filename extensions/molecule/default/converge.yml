---
- name: Apply the example policy
  hosts: cockpit_hosts
  gather_facts: false
  roles:
    - cockpit_fleet.access.cockpit_install
    - cockpit_fleet.access.cockpit_access
