---
- name: Boot the lab hosts
  hosts: localhost
  gather_facts: false
  tasks:
    - name: Boot one host of each platform
      ansible.builtin.command:
        argv: "{{ [ansible_playbook_python, '-m', 'tests.lab', 'up', 'molecule'] + groups.cockpit_hosts }}"
        chdir: "{{ playbook_dir }}/../../.."
      register: lab
      changed_when: true

    - name: Add them to Molecule's inventory
      ansible.builtin.copy:
        src: "{{ lab.stdout_lines[-1] }}"
        dest: "{{ molecule_ephemeral_directory }}/inventory/lab.json"
        mode: "0644"
