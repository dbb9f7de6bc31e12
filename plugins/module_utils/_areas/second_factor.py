"""`second_factor`: a TOTP code after the password."""

import base64
import re
from typing import Iterator, List

from .._base import values
from .._base.errors import Refusal
from .._base.fields import MapOf, Maybe, Members, Scalar, words
from .._base.plan import Plan
from .._host import factors, pam_files
from .._host.machine import Host
from .support.area import Area
from .support.confidential import Confidential
from .support.requests import OwnedSettings, Setting, closing

FEWEST_BYTES = 10
BYPASSES = tuple(factors.CURES)


def _secret(where: str, value: object) -> str:
    """As people and programs write it: in groups, in lower case, or padded."""
    secret = re.sub(r"[\s=-]", "", value).upper() if isinstance(value, str) else ""
    try:
        length = len(base64.b32decode(secret + "=" * (-len(secret) % 8)))
    except ValueError:
        length = 0
    if not FEWEST_BYTES <= length <= 64:
        raise Refusal(f"{where}: is no secret. Give 16 to 103 characters of base32, which has A to Z and 2 to 7.")
    return secret


class SecondFactor(Members):
    secrets = MapOf(
        values.user,
        Scalar(_secret, ""),
        "For each user, the secret in base32. Keep them in a vault. Whoever needs a code and has none is refused.",
    )
    allow_bypass = words(
        lambda where, value: values.choice(where, value, BYPASSES),
        "The ways to log in that may stay open although they ask for no code.",
        choices=BYPASSES,
    )

    def faults(self) -> Iterator[Refusal]:
        if self.is_whole and self.secrets and not self.people:
            yield Refusal(f"{self.where}: has secrets, but asks nobody for a code. Give it users or groups.")


class SecondFactorArea(Area):
    FOLLOWS = ("conf", "auth_handlers")
    FOLDERS = (pam_files.ETC,)

    second_factor = Maybe(
        Confidential(
            SecondFactor,
            "The users and groups whom Cockpit asks for a TOTP code after their password.",
            ("users", "groups", "allow_bypass"),
        )
    )

    def settings(self) -> List[Setting]:
        wanted = self.second_factor
        settings = closing(self.where) if wanted and wanted.people else {}
        return [one for name, one in settings.items() if wanted and name not in wanted.allow_bypass]

    def plan(self, host: Host) -> Plan:
        wanted = self.second_factor
        if wanted is None:
            return Plan(advice=[self._of_bypasses] if factors.installed(host) else [])
        from .support import code_prompts

        # Kerberos that is in use is not turned off unasked. With no keytab, that keeps a later one from opening it.
        has_kerberos = "kerberos" in factors.bypasses(host.today())
        settings = [one for one in self.settings() if one.section != "negotiate" or not has_kerberos]
        plan = code_prompts.plan(host, self.where, wanted.people, wanted.secrets, wanted.allow_bypass)
        return plan._replace(
            requests=[OwnedSettings(factors.AREA, settings)], advice=[self._of_bypasses] * bool(wanted.people)
        )

    def _of_bypasses(self, host: Host) -> Iterator[str]:
        """A run that does not give the key is refused only for what it opens."""
        for name, text in factors.bypasses(host).items():
            if name not in factors.accepted(host):
                where = self.where or "The host's second_factor"
                problem = f"{where}: {text} would need no code. {factors.CURES[name]}, or add {name} to allow_bypass."
                if self.second_factor or name not in factors.bypasses(host.today()):
                    raise Refusal(problem)
                yield problem
