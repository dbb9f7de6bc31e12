# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Write adopted variables as YAML that is easy to read, and that Ansible reads back unchanged."""

from __future__ import annotations

import re
from collections.abc import Mapping

import yaml

JINJA_SYNTAX = re.compile(r"\{[{%#]|^#jinja2")
# Text that a literal block holds exactly: it starts with no whitespace, ends with a newline, and has no control
# character or line break other than tab and newline.
FITS_LITERAL_BLOCK = re.compile(r"\S[\t\n -~\xa0-\u2027\u202a-\ud7ff]*\n")


class _Dumper(yaml.SafeDumper):
    """PyYAML's safe dumper, adjusted to write the way that people write inventories."""

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        """Indent a list under its key, which PyYAML does not do by default."""
        super().increase_indent(flow, False)

    def ignore_aliases(self, data: object) -> bool:
        """Repeat a value that occurs twice, instead of writing an anchor and an alias."""
        return True

    def choose_scalar_style(self) -> str:
        """Write whole lines as a literal block. PyYAML would quote text with tabs, which most sudoers files have."""
        text = vars(self.event)["value"]
        if FITS_LITERAL_BLOCK.fullmatch(text):
            return "|"
        if not text.isprintable():
            return '"'
        return str(super().choose_scalar_style())

    def represent_text(self, text: str) -> yaml.Node:
        """Tag text that looks like a template with !unsafe, so that Ansible never evaluates what a host sent."""
        if JINJA_SYNTAX.search(text):
            return self.represent_scalar("!unsafe", text)
        return self.represent_str(text)


_Dumper.add_representer(str, _Dumper.represent_text)


def render_yaml(data: Mapping[str, object], comment: str) -> str:
    """Return a YAML document that starts with the comment, and has an empty line between its top-level keys."""
    header = f"---\n# {comment}\n"
    if not data:
        return header + "{}\n"
    blocks = []
    for key, value in data.items():
        blocks.append(yaml.dump({key: value}, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=1000))
    return header + "\n".join(blocks)
