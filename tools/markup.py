"""Ansible's documentation markup, as Markdown."""

import re

COLLECTION = "cockpit_fleet.access"


def prose(description: str | list[str], links: bool = True) -> str:
    text = description if isinstance(description, str) else " ".join(description)
    text = re.sub(r"\b(?:O|RV)\(([\w.]+)#module:(\w+)\)", r"`\2` of M(\1)", text)
    text = re.sub(rf"\bM\({COLLECTION}\.(\w+)\)", r"[`\1`](#\1)" if links else r"the `\1` module", text)
    text = re.sub(r"\bB\(([^)]*)\)", r"**\1**", text)
    return re.sub(r"\b(?:C|V|O|RV)\(([^)]*)\)", r"`\1`", text)
