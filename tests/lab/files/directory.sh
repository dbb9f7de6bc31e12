#!/bin/sh
# Add a Samba Active Directory domain, CORP.EXAMPLE, which the host serves on loopback and joins when it first boots.
export DEBIAN_FRONTEND=noninteractive
printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d
chmod +x /usr/sbin/policy-rc.d
apt-get update -qq
apt-get install -qq --no-install-recommends \
    samba samba-ad-dc samba-ad-provision samba-dsdb-modules samba-vfs-modules winbind ldb-tools krb5-user adcli \
    sssd-ad sssd-tools libnss-sss libpam-sss libsss-sudo libsasl2-modules-gssapi-mit iproute2
apt-get clean
rm /usr/sbin/policy-rc.d /etc/samba/smb.conf
systemctl mask smbd nmbd winbind
systemctl disable samba-ad-dc sssd
pam-auth-update --enable mkhomedir

# This SID gives ids of nine digits. A container may not set the attributes in which Samba keeps ACLs, hence xattr_tdb.
samba-tool domain provision --realm CORP.EXAMPLE --domain CORP --domain-sid S-1-5-21-1000-2000-3000 \
    --host-name dc1 --host-ip 127.0.0.1 --adminpass Lab-password-1 \
    --option 'interfaces = 127.0.0.1' --option 'bind interfaces only = yes' --option 'disable netbios = yes' \
    --option 'vfs objects = dfs_samba4 acl_xattr xattr_tdb' --option 'prefork children = 1' \
    --option 'server services = s3fs rpc ldap cldap kdc winbindd dns' >/dev/null 2>&1
sed -i '/dns forwarder/d' /etc/samba/smb.conf
samba-tool domain passwordsettings set --complexity off --max-pwd-age 0
for person in ada dana eve nested gone; do
    samba-tool user create "$person" lab-password
done
samba-tool user disable gone
samba-tool group add 'Web Operators'
samba-tool group add 'Night Shift'
samba-tool group addmembers 'Domain Admins' ada
samba-tool group addmembers 'Night Shift' nested
samba-tool group addmembers 'Web Operators' 'dana,gone,Night Shift'
samba-tool spn add ldap/dc1.corp.example 'DC1$'
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=dc1 2>/dev/null \
    -keyout /var/lib/samba/private/tls/key.pem -out /var/lib/samba/private/tls/cert.pem
cp /var/lib/samba/private/tls/cert.pem /var/lib/samba/private/tls/ca.pem

cat >/etc/krb5.conf <<'CONF'
[libdefaults]
default_realm = CORP.EXAMPLE
dns_lookup_kdc = false
dns_canonicalize_hostname = false
rdns = false
[realms]
CORP.EXAMPLE = {
    kdc = 127.0.0.1
    admin_server = 127.0.0.1
}
CONF
install -m 0600 /dev/stdin /etc/sssd/sssd.conf.joined <<'CONF'
[sssd]
domains = corp.example
[domain/corp.example]
id_provider = ad
access_provider = ad
# The group policies rest on ACLs that this controller cannot keep.
ad_gpo_access_control = disabled
ad_server = dc1.corp.example
ad_hostname = member.corp.example
ad_enable_dns_sites = false
ad_enable_gc = false
ad_maximum_machine_account_password_age = 0
dyndns_update = false
default_shell = /bin/bash
fallback_homedir = /home/%u@%d
use_fully_qualified_names = true
ignore_group_members = false
CONF

install /dev/stdin /usr/local/sbin/lab-join <<'SCRIPT'
#!/bin/sh -e
# Podman writes these two files at each start. Nothing here may ask a server outside the host.
printf '127.0.0.1 dc1.corp.example localhost\n127.0.1.1 member.corp.example %s\n' "$(uname -n)" >/etc/hosts
echo 'nameserver 127.0.0.1' >/etc/resolv.conf
systemctl start samba-ad-dc
until ss -Hltn 'sport = 389' | grep -q .; do sleep 0.2; done
if [ ! -e /etc/krb5.keytab ]; then
    printf Lab-password-1 | adcli join corp.example --domain-controller dc1.corp.example --stdin-password \
        --host-fqdn member.corp.example
    cp -p /etc/sssd/sssd.conf.joined /etc/sssd/sssd.conf
fi
systemctl reset-failed
systemctl start sssd sssd-nss.socket sssd-pam.socket sssd-sudo.socket
until id ada@corp.example; do sleep 0.2; done
SCRIPT
cat >/etc/systemd/system/lab-join.service <<'UNIT'
[Service]
Type=oneshot
RemainAfterExit=yes
ExecStart=/usr/local/sbin/lab-join
[Install]
WantedBy=multi-user.target
UNIT
systemctl enable lab-join.service
