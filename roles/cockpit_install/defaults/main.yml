---
cockpit_install_extra_packages: []
