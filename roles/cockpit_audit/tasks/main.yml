---
# A host that fails here still gets its place in the report.
- name: Question the host
  ignore_unreachable: true
  block:
    - name: Ask what is in force
      become: true
      cockpit_fleet.access.access_info:
        users: "{{ cockpit_audit_users }}"
        _root_allowed: "{{ cockpit_audit_root_allowed | default(omit) }}"
      register: __cockpit_audit_info

    - name: Ask what the policy would change
      ansible.builtin.import_role:
        name: cockpit_fleet.access.cockpit_access
      check_mode: true
      diff: false
      vars:
        __cockpit_access_hold_failures: true
      when: __cockpit_audit_info.users is defined
  rescue:
    - name: Note the failure
      ansible.builtin.set_fact:
        __cockpit_audit_failure:
          failed: true
          msg: "{{ ansible_failed_result.msg | default('See the log.') }}"

- name: Pack the answers, and free the memory that they took
  ansible.builtin.set_fact:
    __cockpit_audit_packed: >-
      {{ __cockpit_audit_info | cockpit_fleet.access._audit_pack(plan) | string }}
    __cockpit_audit_info: {}
    __cockpit_audit_failure: {}
  vars:
    plan: "{{ __cockpit_audit_failure | default(cockpit_access_result | default({}), true) }}"

- name: Write the report on the controller
  cockpit_fleet.access.playbook_step:
    step: audit_report
    results: "{{ dict(ansible_play_hosts | zip(ansible_play_hosts | map('extract', hostvars, '__cockpit_audit_packed'))) }}"
    dest: "{{ cockpit_audit_dest }}"
    baseline: "{{ cockpit_audit_baseline }}"
  run_once: true

- name: Fail a host that could not be audited, or that has findings
  ansible.builtin.fail:
    msg: "{{ failing | map(attribute='problem') | join(' ') }}"
  vars:
    findings: "{{ (__cockpit_audit_packed | from_json).findings }}"
    failing: >-
      {{ findings | rejectattr('kind', 'in', cockpit_audit_ignore) | list }}
  when:
    - failing | length > 0
    - cockpit_audit_fail_on_findings | bool or failing[0].kind == 'not_audited'
