---
# The names that release ced2621 remembered on a host in the lab's Active Directory domain. Never edit it.
/var/lib/cockpit-access/names.json:
  mode: '0600'
  gid: 0
  content: |-
    {"format": 1, "names": {"%CORP\\Web Operators": ["web operators@corp.example", 516801108], "CORP\\eve": ["eve@corp.example", 516801105]}}
