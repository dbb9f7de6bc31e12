#!/bin/sh
# Put sudo-rs ahead of sudo on everybody's PATH.
export DEBIAN_FRONTEND=noninteractive
apt-get update -qq
apt-get install -qq --no-install-recommends sudo-rs
apt-get clean
ln -s /usr/lib/cargo/bin/sudo /usr/lib/cargo/bin/visudo /usr/local/bin/
# sudo-rs complains of these settings at every call.
sed -i '/mail_badpass/d' /etc/sudoers
