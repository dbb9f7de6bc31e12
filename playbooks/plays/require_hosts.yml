---
# Ansible only warns of a pattern that matches no host, so the run would succeed without doing anything.
- name: See that there is a host
  # --limit may exclude localhost, so any other host can stand in for it. Nothing connects to that host.
  # With --limit and an empty inventory no task can run at all, so only an error in this keyword can fail the run.
  hosts: >-
    {{ undef('The inventory is empty, so --limit matches no host and nothing was done. Name the inventory with -i.')
       if ansible_limit | default('') not in ['', 'localhost', '127.0.0.1'] and not groups['all']
       else 'localhost:all' }}
  gather_facts: false
  strategy: ansible.builtin.linear
  tags: always
  tasks:
    - name: Fail if there is none
      ansible.builtin.fail:
        msg: >-
          cockpit_access_hosts: '{{ cockpit_access_hosts | default('all') }}' matches no host, so nothing was done.
          Check it, the inventory, and any --limit.
      when: >-
        query('ansible.builtin.inventory_hostnames', cockpit_access_hosts | default('all'))
        | intersect(ansible_play_hosts_all) | length == 0
      run_once: true
