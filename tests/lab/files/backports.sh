#!/bin/sh
# Replace Cockpit with the newest that Debian builds for this release.
export DEBIAN_FRONTEND=noninteractive
. /etc/os-release
apt-get update -qq
mirror=$(apt-get indextargets --format "\$(REPO_URI)" "Codename: $VERSION_CODENAME" | head -n 1)
echo "deb $mirror $VERSION_CODENAME-backports main" >/etc/apt/sources.list.d/backports.list
apt-get update -qq
apt-get install -qq --no-install-recommends -t "$VERSION_CODENAME-backports" cockpit-ws cockpit-bridge cockpit-system
apt-get clean
