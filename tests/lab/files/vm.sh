#!/bin/sh
# Add what a virtual machine needs: a kernel, a network, SELinux and firewalld.
export DEBIAN_FRONTEND=noninteractive
printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d
chmod +x /usr/sbin/policy-rc.d
mkdir -p /etc/initramfs-tools/conf.d
printf 'MODULES=list\nCOMPRESS=gzip\n' >/etc/initramfs-tools/conf.d/lab
apt-get update -qq
apt-get install -qq --no-install-recommends udev kmod initramfs-tools e2fsprogs
printf 'virtio_pci\nvirtio_blk\next4\n' >>/etc/initramfs-tools/modules
apt-get install -qq --no-install-recommends linux-image-cloud-amd64 selinux-basics selinux-policy-default \
    policycoreutils policycoreutils-python-utils auditd firewalld nftables \
    libpam-google-authenticator sssd-dbus sssd-proxy openssl
apt-get clean
rm /usr/sbin/policy-rc.d

echo '/dev/vda / ext4 defaults 0 1' >/etc/fstab
printf '[Match]\nName=e*\n\n[Network]\nAddress=10.0.2.15/24\n' >/etc/systemd/network/lab.network
systemctl enable systemd-networkd.service
systemctl mask systemd-networkd-wait-online.service sssd.service

# Debian's policy keeps firewalld from answering firewall-cmd.
echo '(typepermissive firewalld_t)' >/root/lab.cil
semodule --noreload --install /root/lab.cil
