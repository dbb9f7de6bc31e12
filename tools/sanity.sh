#!/bin/bash
# ansible-test and antsibull-docs want a real folder named ansible_collections/NAMESPACE/NAME, so they get a copy.
set -euo pipefail
top=$(mktemp -d)
trap 'rm -rf "$top"' EXIT
copy=$top/ansible_collections/cockpit_fleet/access
mkdir -p "$copy"
git ls-files -z --cached --others --exclude-standard | tar --null --files-from - --ignore-failed-read -c | tar -x -C "$copy"
cd "$copy"
export ANSIBLE_COLLECTIONS_PATH=$top
ansible-test sanity --local --python "$(python -c 'import sys; print("%d.%d" % sys.version_info[:2])')" "$@"
antsibull-docs lint-collection-docs --plugin-docs --validate-collection-refs self .
