---
# Ansible only warns of a pattern that matches no host, so the run would succeed without doing anything.
- name: See that there is a host
  hosts: localhost
  gather_facts: false
  tags: always
  tasks:
    - name: Fail if there is none
      ansible.builtin.fail:
        msg: >-
          cockpit_access_hosts: '{{ cockpit_access_hosts | default('all') }}' matches no host, so nothing was done.
          Check it, and the inventory.
      when: not query('ansible.builtin.inventory_hostnames', cockpit_access_hosts | default('all'))
