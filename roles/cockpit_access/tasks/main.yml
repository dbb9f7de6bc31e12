---
- name: Apply the access policy
  become: true
  cockpit_fleet.access.policy:
    _prefix: cockpit_access_
    auto_confirm: true
  register: cockpit_access_result
