---
security_fixes:
  - policy - the certificate's key and the second factor's secrets are now masked in the module's output. If Ansible rejected another
    option, the raw output that ``-vvv`` prints showed them.
