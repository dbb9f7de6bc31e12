---
security_fixes:
  - access_info, user_lock - sudo-rs 0.2.8 to 0.2.13 skips PAM's account check for ``sudoedit``. A rule for ``sudoedit`` or ``ALL``
    that comes after the lock's sudoers file is no longer reported as blocked there, since the locked user can still use it.
