---
- name: Give one person root for two hours
  hosts: all
  gather_facts: false
  strategy: ansible.builtin.linear
  tasks:
    - name: Fix one end for all hosts
      ansible.builtin.set_fact:
        grant_end: "{{ '%Y-%m-%dT%H:%M:%S' | strftime(now().timestamp() + 2 * 3600, utc=true) }}"
      run_once: true

    - name: Grant it
      become: true
      cockpit_fleet.access.grant:
        name: "jit-{{ person }}"
        users: ["{{ person }}"]
        login: true
        superuser: true
        until: "{{ grant_end }} UTC"
        reason: "{{ ticket }}, by job {{ awx_job_id | default('none') }}"
