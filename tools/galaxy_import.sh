#!/usr/bin/env bash
# Build the tarball and give it to Galaxy's importer. Fail on any error or warning.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# The importer must find the collection in the tarball, and not in this clone.
unset ANSIBLE_COLLECTIONS_PATH
export ANSIBLE_HOME=$work/home GALAXY_IMPORTER_ANSIBLE_LOCAL_TMP=$work/tmp

ansible-galaxy collection build --output-path "$work"
cd "$work"
python -m galaxy_importer.main ./*.tar.gz | tee import.log
if grep --quiet --extended-regexp '^(WARNING|ERROR)' import.log; then
    echo "galaxy-importer reported problems. See above." >&2
    exit 1
fi
