---
release_summary: >-
  Locks, revocations and the ends of grants now work on damaged hosts, and follow renamed accounts. Adds the playbooks ``grant``,
  ``revoke`` and ``unlock``. Messages and documentation are in plainer English.
