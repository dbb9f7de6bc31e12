---
- name: Find the release and the package manager
  ansible.builtin.setup:
    gather_subset: ["!all", "!min", distribution, pkg_mgr]
  when: ansible_facts.pkg_mgr is not defined or ansible_facts.distribution_release is not defined

- name: Check that the package manager is a known one
  ansible.builtin.assert:
    that: ansible_facts.pkg_mgr in __cockpit_install_polkit
    fail_msg: "{{ ansible_facts.pkg_mgr }} is not apt, dnf or zypper. Install Cockpit and sudo without this role."
    quiet: true

- name: Install and start Cockpit
  become: true
  block:
    - name: Install the packages with apt
      ansible.builtin.apt:
        name: "{{ __cockpit_install_wanted }}"
        install_recommends: false
        update_cache: true
      when: ansible_facts.pkg_mgr == 'apt'

    - name: Install the packages with dnf
      ansible.builtin.dnf:
        name: "{{ __cockpit_install_wanted }}"
      when: ansible_facts.pkg_mgr in ['dnf', 'dnf5']

    # ansible-core has no zypper module, and this collection depends on no other.
    - name: Install the packages with zypper
      ansible.builtin.command:
        argv: "{{ ['zypper', '--non-interactive', 'install', '--no-recommends', '--'] + __cockpit_install_wanted }}"
      environment:
        LC_ALL: C
      register: __cockpit_install_zypper
      changed_when: "'Nothing to do' not in __cockpit_install_zypper.stdout"
      when: ansible_facts.pkg_mgr == 'zypper'

    - name: Listen for Cockpit's visitors
      ansible.builtin.systemd_service:
        name: cockpit.socket
        enabled: true
        state: started
      register: __cockpit_install_socket
      # In check mode the unit may not be installed yet.
      failed_when: __cockpit_install_socket is failed and not ansible_check_mode
