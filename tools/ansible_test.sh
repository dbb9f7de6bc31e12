#!/usr/bin/env bash
# Usage: tools/ansible_test.sh sanity|units [ARGUMENT]...
# ansible-test and antsibull-docs need a real folder named ansible_collections/NAMESPACE/NAME, so they get a copy.
set -euo pipefail
command=$1
shift

# ansible-test downloads its pip installer unless it finds one in its cache. Ours needs only PyPI.
export XDG_CONFIG_HOME=${XDG_CONFIG_HOME:-$HOME/.config} HOME=$PWD/.build/sanity
mkdir -p "$HOME/.ansible/test/cache"
pins=$(python -c 'import ansible_test; print(*ansible_test.__path__)')/_internal/python_requirements.py
for version in $(sed -n "s/^ *pip='\([0-9.]*\)',.*/\1/p" "$pins" | tr . _); do
    cp tools/get_pip.py "$HOME/.ansible/test/cache/get_pip_$version.py"
done

top=$(mktemp -d)
trap 'rm -rf "$top"' EXIT
copy=$top/ansible_collections/cockpit_fleet/access
mkdir -p "$copy"
git ls-files -z --cached --others --exclude-standard | tar --null --files-from - --ignore-failed-read -c | tar -x -C "$copy"
cd "$copy"
export ANSIBLE_COLLECTIONS_PATH=$top
if [ "$command" = units ]; then
    # The tests that run a playbook look for the collection here.
    mkdir .build
    ln -s "$top" .build/collections
fi

python_version=$(python -c 'import sys; print("%d.%d" % sys.version_info[:2])')
ansible-test "$command" --local --python "$python_version" "$@"
if [ "$command" = sanity ]; then
    antsibull-docs lint-collection-docs --plugin-docs --validate-collection-refs self .
fi
