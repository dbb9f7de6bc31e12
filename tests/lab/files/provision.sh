#!/bin/sh
# Turn a Debian-family base image into a lab host.
export DEBIAN_FRONTEND=noninteractive
printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d
chmod +x /usr/sbin/policy-rc.d
apt-get update -qq
set -- polkitd pkexec
if grep -q bullseye /etc/os-release; then set -- policykit-1; fi
apt-get install -qq --no-install-recommends \
    systemd systemd-sysv dbus libpam-systemd sudo python3 python3-apt openssh-server "$@" \
    cockpit-ws cockpit-bridge cockpit-system nginx-light curl ca-certificates procps
apt-get clean
rm /usr/sbin/policy-rc.d

# No test may depend on another's timers, and a hundred hosts must idle cheaply.
systemctl disable nginx.service
systemctl mask apt-daily.timer apt-daily-upgrade.timer getty.target
sed -i 's/^worker_processes .*/worker_processes 1;/' /etc/nginx/nginx.conf
mkdir -p /var/log/journal
# Cockpit would make an RSA key at each host's first login.
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 3650 -subj /CN=localhost \
    -keyout /etc/cockpit/ws-certs.d/lab.key -out /etc/cockpit/ws-certs.d/lab.cert
if grep -q bullseye /etc/os-release; then # before Cockpit 257, its own user reads the key
    chgrp cockpit-ws /etc/cockpit/ws-certs.d/lab.key && chmod 0640 /etc/cockpit/ws-certs.d/lab.key
fi

for account in deploy alice bob john pat outsider; do
    useradd --create-home --shell /bin/bash "$account"
    echo "$account:lab-password" | chpasswd --crypt-method SHA512
done
echo 'root:lab-password' | chpasswd
echo 'PasswordAuthentication yes' >/etc/ssh/sshd_config.d/lab.conf

# groupadd refuses the names that a directory hands out.
cat >>/etc/group <<'GROUPS'
web operators:x:3001:alice
g1:x:3002:bob
platform:x:3003:pat
GROUPS

echo 'deploy ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/10_deploy
chmod 0440 /etc/sudoers.d/10_deploy

cat >/usr/local/sbin/backup-now <<'SCRIPT'
#!/bin/sh
echo "backup made by $(id -un)"
SCRIPT
cat >/usr/local/sbin/console <<'SCRIPT'
#!/bin/sh
printf 'console as %s:' "$(id -un)"
printf ' [%s]' "$@"
echo
SCRIPT
chmod 0755 /usr/local/sbin/backup-now /usr/local/sbin/console
