"""Convert Ansible's documentation markup to Markdown."""

import re

from .project import COLLECTION

OPTION_OF_OTHER_MODULE = re.compile(r"\b(?:O|RV)\(([\w.]+)#module:(\w+)\)")
MODULE = re.compile(rf"\bM\({COLLECTION}\.(\w+)\)")
BOLD = re.compile(r"\bB\(([^)]*)\)")
CODE = re.compile(r"\b(?:C|V|O|RV)\(([^)]*)\)")


def to_markdown(description: str | list[str], link_modules: bool = True) -> str:
    """Return the description as one paragraph. Links to modules work only within docs/reference.md."""
    if isinstance(description, list):
        description = " ".join(description)
    text = OPTION_OF_OTHER_MODULE.sub(r"`\2` of M(\1)", description)
    module_reference = r"[`\1`](#\1)" if link_modules else r"the `\1` module"
    text = MODULE.sub(module_reference, text)
    text = BOLD.sub(r"**\1**", text)
    return CODE.sub(r"`\1`", text)
