---
cockpit_audit_dest: "{{ '.' | realpath }}/cockpit-audit"
cockpit_audit_users: []
cockpit_audit_fail_on_findings: false
cockpit_audit_ignore: []
cockpit_audit_baseline: ""
