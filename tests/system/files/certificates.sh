#!/bin/sh
# A certificate authority, and an sssd that maps its certificates to local accounts by their common name.
set -e
cd /root
mkdir -p /etc/sssd/pki
openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=lab-ca -keyout ca.key -out /etc/sssd/pki/sssd_auth_ca_db.pem
printf 'keyUsage=digitalSignature\nextendedKeyUsage=clientAuth\n' >extensions
for user in alice outsider; do
    openssl req -newkey rsa:2048 -nodes -subj "/CN=$user" -keyout "$user.key" |
        openssl x509 -req -CA /etc/sssd/pki/sssd_auth_ca_db.pem -CAkey ca.key -extfile extensions -out "$user.pem"
done
openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=alice -keyout forged.key -out forged.pem

if ls /usr/lib/*/sssd/libsss_files.so; then
    provider="id_provider = files"
else
    provider=$(printf 'id_provider = proxy\nproxy_lib_name = files\nauth_provider = none\nlocal_auth_policy = only')
fi
install -m 0600 /dev/stdin /etc/sssd/sssd.conf <<CONF
[sssd]
domains = local
services = nss, ifp
certificate_verification = no_ocsp
[domain/local]
$provider
[certmap/local/alice]
matchrule = <SUBJECT>^CN=alice$
[certmap/local/outsider]
matchrule = <SUBJECT>^CN=outsider$
CONF
systemctl reload dbus
systemctl reset-failed
systemctl restart sssd
