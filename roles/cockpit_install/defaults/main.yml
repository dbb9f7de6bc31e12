---
cockpit_install_extra_packages: []
cockpit_install_second_factor: false
