---
release_summary: Messages and documentation are in plainer English. Existing policies work as before.
