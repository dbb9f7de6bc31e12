"""`certificate`: what Cockpit shows to browsers."""

import stat
from typing import Iterator, List, Sequence

from .._base import limits, values
from .._base.errors import Refusal
from .._base.fields import Record, Scalar
from .._base.plan import Action, File, Plan, text_file
from .._formats import marker, pem
from .._formats.text import decode
from .._host import cockpit, tls
from .._host.machine import Host
from .support.area import Area
from .support.confidential import Confidential

AREA = "certificate"
KEY = tls.key_of(tls.OURS)
ROOT_READS_SINCE = 257  # before, Cockpit's own group has to


def _blocks(where: str, value: object) -> List[pem.Block]:
    if not isinstance(value, str) or len(value) > limits.CONTENT_CHARACTERS or not pem.parse(value):
        raise Refusal(
            f"{where}: is not PEM text. Give the text from -----BEGIN on, or a path as cert_file and key_file."
        )
    return pem.parse(value)


def _chain(where: str, value: object) -> str:
    blocks = _blocks(where, value)
    if any(block.is_key for block in blocks):
        raise Refusal(f"{where}: holds a private key, which everyone could then read. Give the key apart.")
    chain = [block for block in blocks if block.label == pem.CERTIFICATE]
    try:
        for block in chain or [pem.Block("", b"")]:
            pem.validity(block.body)
    except ValueError:
        raise Refusal(f"{where}: is no certificate, or is damaged. Give Cockpit's own, and then its chain.") from None
    return pem.render(chain)


def _key(where: str, value: object) -> str:
    keys = [block for block in _blocks(where, value) if block.is_key]
    if len(keys) != 1 or not keys[0].body or "ENCRYPTED" in keys[0].label:
        raise Refusal(f"{where}: is not one private key, or is encrypted or damaged. Give it without a passphrase.")
    return pem.render(keys)


class Certificate(Record):
    cert = Scalar(_chain, "", "PEM text: Cockpit's certificate, and then its chain.")
    key = Scalar(_key, "", "Its private key as PEM text, with no passphrase. Keep it in a vault.")
    cert_file = Scalar(
        values.path, "", "In place of C(cert), a path on the host. It is linked, so renewals reach Cockpit."
    )
    key_file = Scalar(values.path, "", "In place of C(key), a path on the host.")

    def faults(self) -> Iterator[Refusal]:
        counts = (bool(self.cert) + bool(self.cert_file), bool(self.key) + bool(self.key_file))
        # A lookup that found nothing leaves empty text, which must not pass for "take it away".
        if self.is_whole and self.layers and counts != (1, 1):
            yield Refusal(f"{self.where}: needs one of cert and cert_file, and one of key and key_file. Give both.")


class CertificateArea(Area):
    FOLDERS = (tls.FOLDER,)
    TRACE = "^/.*/zz-cockpit-access"

    certificate = Confidential(
        Certificate, "The TLS certificate that Cockpit serves. A change restarts Cockpit.", ("cert_file", "key_file")
    )

    def plan(self, host: Host) -> Plan:
        wanted = self.certificate
        if not wanted.layers:
            return self._with(host, [File(tls.OURS), File(KEY)], "", []) if host.file(tls.OURS).exists else Plan()
        if cockpit.version(host) is None:
            raise Refusal(f"{self.where}: this host has no Cockpit. Install it first.")
        chain = wanted.cert or _chain(_named(wanted.cert_file), _read(host, wanted.cert_file))
        key = wanted.key or _key(_named(wanted.key_file), _read(host, wanted.key_file))
        files = _files(host, wanted, chain, key)
        mismatch, first = tls.mismatch(chain, key), pem.parse(chain)[0].body
        if mismatch:
            raise Refusal(f"{self.where}: cannot be served: {mismatch}. Give a pair that belongs together.")
        # One that ran out while it was installed must not hold up the rest of the policy.
        if tls.untimely(host, first) and any(file != host.file(file.path) for file in files):
            raise Refusal(f"{self.where}: the certificate {tls.untimely(host, first)}. Give a valid one.")
        rival = tls.served(host.with_files(files))
        if rival != tls.OURS:
            raise Refusal(
                f"{self.where}: Cockpit would serve {rival} instead, whose name sorts last. Remove or rename it."
            )
        return self._with(host, files, chain, list(_warnings(host, wanted, first)))

    def _with(self, host: Host, files: Sequence[File], chain: str, warnings: List[str]) -> Plan:
        is_up = tls.is_listening(host)
        if not is_up and any(file != host.file(file.path) for file in files):
            warnings.append(f"{self.where}: {tls.SOCKET} is not running, so no connection has verified this.")
        if host.has_systemd() and host.run(["systemctl", "is-failed", "cockpit.service"]).ok:
            warnings.append(f"{self.where}: Cockpit's last start failed. See 'journalctl -u cockpit.service'.")
        # A certificate that Cockpit rejects can take its socket down, which an undo has to start again.
        revival = [tls.RESET, ["systemctl", "start", tls.SOCKET]] * is_up
        return Plan(
            files=files,
            secrets=[KEY],
            assets=[tls.OURS],
            warnings=warnings,
            actions=[Action(words, may_fail=True) for words in revival],
            restarts=[cockpit.SERVICE],
            probes=[lambda: self._check_served(host, chain)] * is_up,
        )

    def _check_served(self, host: Host, chain: str) -> None:
        if any(chain and found != pem.parse(chain)[0].body for found in tls.fetch(host, self.where)):
            raise Refusal(f"{self.where}: Cockpit serves another certificate. Look for an override of cockpit.service.")


def _named(path: str) -> str:
    return f"{values.origin(path)}: {path}"


def _read(host: Host, path: str) -> str:
    content, weakness = host.content(path), host.writable_by_others(path)
    if content is None:
        raise values.refused(values.origin(path), path, "is missing on this host. Put it there first.")
    if weakness:
        raise values.refused(
            values.origin(path), path, f"would be read by root, but {weakness}. Let only root write it."
        )
    if path in (tls.OURS, KEY):
        raise values.refused(values.origin(path), path, "is the file that this key writes. Name the original.")
    return decode(path, content)


def _files(host: Host, wanted: Certificate, chain: str, key: str) -> List[File]:
    """The key comes first, since the certificate's file is what Cockpit looks for."""
    certificate = text_file(tls.OURS, marker.header(AREA) + chain)
    group = host.group("cockpit-ws")
    if group and (cockpit.version(host) or 0) < ROOT_READS_SINCE:  # it sets these modes itself, even behind a link
        return [one._replace(mode=0o640, gid=group.gr_gid) for one in (text_file(KEY, key), certificate)]
    return [
        File(KEY, link=str(wanted.key_file)) if wanted.key_file else text_file(KEY, key, 0o600),
        File(tls.OURS, link=str(wanted.cert_file)) if wanted.cert_file else certificate,
    ]


def _warnings(host: Host, wanted: Certificate, first: bytes) -> Iterator[str]:
    if tls.untimely(host, first, tls.SOON_DAYS):
        yield f"{wanted.where}: the certificate {tls.untimely(host, first, tls.SOON_DAYS)}. Renew it."
    status = host.status(wanted.key_file) if wanted.key_file else None
    if status and status.st_mode & stat.S_IROTH:
        yield f"{_named(wanted.key_file)} has a mode that lets anyone read it. Make it 0600."
