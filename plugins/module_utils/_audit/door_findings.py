"""What is wrong with Cockpit's certificate, its second factor, and our entries in its PAM file."""

from typing import List, Sequence

from .._base.errors import Refusal
from .._base.values import some
from .._formats import access_file, marker, pam, pem
from .._host import cockpit, conf_settings, factors, pam_files, tls
from .._host.machine import Host
from .notes import Notes

RENEWED_BY_COCKPIT = tls.FOLDER + "/0-self-signed.cert"


def of_certificate(host: Host, notes: Notes) -> None:
    path = tls.served(host)
    if path is None or path == RENEWED_BY_COCKPIT:
        return
    if path != tls.OURS and host.file(tls.OURS).exists:
        notes.finding("certificate_broken", f"Cockpit serves {path}, and not the policy's certificate.", "Remove it.")
    try:
        blocks = [*pem.parse(host.text(path)), *pem.parse(host.text(tls.key_of(path)))]
        chain, keys = [one for one in blocks if one.label == pem.CERTIFICATE], [one for one in blocks if one.is_key]
        problem = (
            tls.mismatch(pem.render(chain), pem.render(keys[:1])) if chain and keys else "it, or its key, is missing"
        )
        ending = "" if problem else tls.untimely(host, chain[0].body, tls.SOON_DAYS)
    except (ValueError, Refusal):
        problem, ending = "it cannot be read", ""
    if problem:
        notes.finding("certificate_broken", f"Cockpit cannot start with {path}: {problem}.", "Replace or remove it.")
    if ending:
        notes.finding("certificate_ending", f"Cockpit's certificate {path} {ending}.", "Renew it.")


def of_stacks(host: Host, notes: Notes, auth: Sequence[pam.Line], account: Sequence[pam.Line]) -> None:
    _of_factors(host, notes, auth)
    _of_lost_entries(host, notes, auth, account)
    gates = [(line.module, line.arguments) for line in account]
    for line in auth:
        is_gate = line.module == "pam_listfile.so" and (line.module, line.arguments) not in gates
        if is_gate and {"negotiate", "tls-cert"} & set(conf_settings.login_schemes(host)):
            problem = f"Kerberos and certificate logins skip the auth entry pam_listfile.so {' '.join(line.arguments)}."
            notes.finding("login_gate_bypassed", problem, "Give the list under 'login', which uses the account stack.")
    networks = access_file.admitted(host.text(cockpit.ALLOWED_ADDRESSES))
    if networks:
        notes.doubt(f"Cockpit admits logins only from {some(networks)}. Who can connect from there is not known.")


def _of_factors(host: Host, notes: Notes, auth: Sequence[pam.Line]) -> None:
    entries = [line for line in auth if line.module in pam.SECOND_FACTORS]
    bypasses = factors.bypasses(host)
    # SUSE's own entry asks only those who have set a code up, so it is no finding until there is a keytab.
    is_voluntary = all("no_usersfile_okay" in line.arguments for line in entries)
    if is_voluntary:
        bypasses = {name: text for name, text in bypasses.items() if name in ("kerberos", "certificate")}
    elif conf_settings.in_force(host).get(("negotiate", "action")) != "none":
        bypasses.setdefault("kerberos", "Kerberos logins, once there is a keytab,")
    for line in entries:
        for name in (name for name in bypasses if name not in factors.accepted(host)):
            problem = f"{bypasses[name]} skip the second factor {line.module}, which is in PAM's auth stack."
            notes.finding("second_factor_bypassed", problem, factors.CURES[name] + ".")
        if "nullok" in line.arguments:
            problem = f"{line.module} has nullok, so anyone who has no secret logs in with no code."
            notes.finding("second_factor_bypassed", problem, "Remove nullok, or use the key second_factor.")


def _of_lost_entries(host: Host, notes: Notes, auth: Sequence[pam.Line], account: Sequence[pam.Line]) -> None:
    """An upgrade of Cockpit may put the package's PAM file in the place of ours."""
    read = {word.partition("=")[2] for line in account for word in line.values}
    lists = (cockpit.ALLOWED_USERS, cockpit.ALLOWED_GROUPS, cockpit.ALLOWED_ADDRESSES)
    lost: List[str] = [path for path in lists if marker.read(path, host.text(path)) and path not in read]
    own = [line for line in pam.parse(factors.PATH, host.text(factors.PATH)) if line.kind]
    if factors.installed(host) and not all(line in auth for line in own[:1]):
        lost.append(factors.PATH)
    if lost:
        problem = f"{pam_files.ETC}/cockpit no longer uses {', '.join(lost)}, as after an upgrade that replaced it."
        notes.finding("pam_entries_lost", problem, "Apply the policy again.")
