#!/bin/sh
# A Kerberos realm on this one host, with a keytab for Cockpit.
set -e
cat >/etc/krb5.conf <<CONF
[libdefaults]
default_realm = LAB.TEST
dns_canonicalize_hostname = false
dns_lookup_kdc = false
qualify_shortname = ""
rdns = false
[realms]
LAB.TEST = {
    kdc = 127.0.0.1
}
CONF
kdb5_util create -s -P lab-password
for user in alice outsider; do
    kadmin.local addprinc -pw lab-password "$user"
done
kadmin.local addprinc -randkey "HTTP/$(uname -n)"
kadmin.local ktadd -k /etc/cockpit/krb5.keytab "HTTP/$(uname -n)"
systemctl reset-failed
systemctl restart krb5-kdc
