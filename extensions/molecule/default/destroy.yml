---
- name: Remove the lab hosts
  hosts: localhost
  gather_facts: false
  tasks:
    - name: Remove the hosts that create booted
      ansible.builtin.command:
        argv: ["{{ ansible_playbook_python }}", -m, tests.lab, down, molecule]
        chdir: "{{ playbook_dir }}/../../.."
      changed_when: true
