---
# To the audit, anyone else who can become root is a finding.
cockpit_audit_root_allowed: {users: [deploy], groups: [platform]}
