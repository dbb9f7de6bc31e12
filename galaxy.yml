---
namespace: cockpit_fleet
name: access
version: 1.2.0
readme: README.md
description: Control who may log in to Cockpit, become root in it, or run delegated tasks, across a fleet
authors:
  - The cockpit_fleet.access contributors
license:
  - GPL-3.0-or-later
# Galaxy requires this key. Replace the placeholder with the clone's address before publishing.
repository: https://example.org/cockpit_fleet.access
tags: [cockpit, linux, pam, security, sudo, system]
build_ignore:
  - ".*"
  - "*.tar.gz"
  - Makefile
  - changelogs/fragments
  - extensions
  - pyproject.toml
  - requirements-dev.txt
  - tests
  - tools
