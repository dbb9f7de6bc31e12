"""NethServer makes some files anew from templates, at events that any user can cause. A fragment survives that."""

import re
from typing import List

from ..._base.plan import File, text_file
from ..._host.machine import Host
from ..._host.sudo import catalog, dropins

STOCK, CUSTOM = dropins.TEMPLATES


def fragment(host: Host, target: str, position: int, text: str) -> List[File]:
    """Fragments are joined in the order of their names. With no text, ours goes."""
    path = f"{CUSTOM}{target}/{position}CockpitAccess"
    if not catalog.is_nethserver(host) and not host.is_folder(STOCK + target):
        return []
    # Between braces is Perl, which the template runs as root.
    quoted = re.sub(r"(\\*)([{}])", r"\1\1\\\2", text)
    return [text_file(path, quoted or None)]
