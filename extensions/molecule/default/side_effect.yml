---
- name: Let content, owners and modes drift
  hosts: cockpit_hosts
  gather_facts: false
  become: true
  tasks:
    - name: Edit the files by hand
      ansible.builtin.lineinfile:
        path: "{{ item.path }}"
        line: "{{ item.line }}"
        owner: "{{ item.owner | default('root') }}"
        mode: "{{ item.mode }}"
      loop:
        - {path: /etc/sudoers.d/55_nsapi_perms, line: "outsider ALL=NOPASSWD: NSAPI_WEB", mode: "0644"}
        - {path: /etc/sudoers.d/50_nsapi_console, line: "# skipped by sudo", mode: "0440", owner: bob}
        - {path: /etc/cockpit/cockpit.conf, line: "; makes Cockpit discard the file", mode: "0600"}
        - {path: /etc/cockpit/allowed-users, line: outsider, mode: "0644"}
        - {path: /etc/pam.d/cockpit, line: auth required pam_reauthorize.so, mode: "0644"}

    - name: Audit the hosts
      ansible.builtin.import_role:
        name: cockpit_fleet.access.cockpit_audit
      vars:
        cockpit_audit_dest: "{{ lookup('ansible.builtin.env', 'MOLECULE_EPHEMERAL_DIRECTORY') }}/audit"

    - name: See that the audit found all the drift
      ansible.builtin.assert:
        that: cockpit_access_result.files | length == 5
