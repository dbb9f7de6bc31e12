---
- name: Check the policy without connecting
  vars:
    # Nothing connects, but Ansible would still look for the inventory's plugins and passwords.
    ansible_connection: local
    ansible_become: false
    ansible_become_password: ""
    ansible_ssh_pass: ""
    ansible_ssh_private_key_file: ""
    ansible_ssh_user: ""
  block:
    - name: Check each host's policy
      cockpit_fleet.access.playbook_step:
        step: validate
      register: __cockpit_access_validation

    - name: Report each error once
      cockpit_fleet.access.playbook_step:
        step: validate_summary
        results: >-
          {{ dict(ansible_play_hosts | zip(ansible_play_hosts | map('extract', hostvars, '__cockpit_access_validation'))) }}
      run_once: true
