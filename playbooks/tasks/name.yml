---
# Give the change one id on all hosts, so that one rollback command undoes the whole rollout.
- name: Give every host the same name for it
  ansible.builtin.set_fact:
    cockpit_access_change_id: "{{ cockpit_access_change_id | default(now(true, 'rollout-%Y%m%dT%H%M%SZ')) }}"
  run_once: true
