---
# Code that runs on hosts keeps to Python 3.6: RHEL 8, SLES 15 and NethServer 7 have no newer system Python.
modules:
  python_requires: ">=3.6"
