# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The sections of cockpit.conf as an option. Names may be in any letter case, and null removes a key or a section."""

import functools
from typing import Dict, List, Optional, Sequence

from ..._base import values
from ..._base.errors import Errors, most_similar
from ..._base.fields import Field, Layer, agreed_value, group_layers_by_key
from ..._formats import conf_keys
from ..._formats.cockpit_conf import KEY

WantedKeys = Dict[str, Optional[str]]  # None removes the key
WantedSections = Dict[str, Optional[WantedKeys]]  # None removes the section

RAW_HINT = "For a key newer than this collection, give its value as {raw: VALUE}."
MISSPELLING_SIMILARITY = 0.8  # a section's name that is this close to a known one is taken for a mistake


class SectionField(Field[Optional[WantedKeys]]):
    """The field for the keys of one section."""

    kind = "dict"
    entry: Field[object] = Field("")  # any key may be given as {raw: VALUE}, and in any letter case

    def __init__(self, name: str) -> None:
        if conf_keys.is_scheme(name):
            super().__init__("An authentication scheme.")
        else:
            super().__init__(f"The section C([{name}]).")
        self.name = name
        self.fields = conf_keys.keys_of(name)

    def read(self, layers: Sequence[Layer], errors: Errors) -> Optional[WantedKeys]:
        """Merge what the policy's variables give for this section. Return None if the section is to be removed.

        In the result, a key whose value is None is to be removed.
        """
        is_removed = agreed_value(layers, _is_empty_section, default=False, errors=errors)
        if is_removed:
            return None
        layers_by_key = _merge_ignoring_case(group_layers_by_key(layers, errors, self._parse_key), errors)
        wanted = {}
        for key, key_layers in layers_by_key.items():
            wanted[key] = agreed_value(key_layers, functools.partial(self._parse_value, key), None, errors)
        return wanted

    def _parse_key(self, _where: str, key: str) -> str:
        """Return a known key in Cockpit's own letter case, and any other key as it was written."""
        return conf_keys.key_name(self.name, key) or key

    def _parse_value(self, key: str, where: str, value: object) -> Optional[str]:
        """Return a key's value as cockpit.conf has it, or None to remove the key. An unknown key needs {raw: VALUE}."""
        if values.is_empty(value) or value == []:
            return None
        if isinstance(value, dict) and list(value) == ["raw"] and KEY.fullmatch(key):
            raw_value = value["raw"]
            if isinstance(raw_value, bool):
                return str(raw_value).lower()
            return values.text(where, raw_value)
        field = conf_keys.keys_of(self.name).get(key)
        if field is None:
            hint = f"is not a key that Cockpit reads there. {conf_keys.hint_for_unknown_key(self.name, key)} {RAW_HINT}"
            raise values.invalid(_parent_of(where, key), key, hint)
        return field.parse(where, value)


class Sections(Field[WantedSections]):
    """The field for all the sections."""

    kind = "dict"
    entry = SectionField("")

    def __init__(self, description: str) -> None:
        super().__init__(description)
        self.fields = {name: SectionField(name) for name in conf_keys.SECTIONS}

    def read(self, layers: Sequence[Layer], errors: Errors) -> WantedSections:
        """Merge the policy's variables into the keys of each section. A section with an invalid name is left out."""
        layers_by_section = _merge_ignoring_case(group_layers_by_key(layers, errors, _parse_section_name), errors)
        wanted = {}
        for name, section_layers in layers_by_section.items():
            if errors.attempt(_validate_section_name, name, section_layers):
                wanted[name] = SectionField(name).read(section_layers, errors)
        return wanted


def _is_empty_section(_where: str, body: object) -> bool:
    """Return True if the section is given as an empty value, such as null, which asks for its removal."""
    return values.is_empty(body)


def _parse_section_name(_where: str, name: str) -> str:
    """Return a known section's name in Cockpit's own letter case, and any other name as it was written."""
    return conf_keys.section_name(name.strip())


def _parent_of(where: str, name: str) -> str:
    """Return a place in the policy without the dot and the name at its end: conf.Session becomes conf."""
    return where[: -len("." + name)]


def _validate_section_name(name: str, layers: Sequence[Layer]) -> bool:
    """Return True if a section of this name may be given, and raise PolicyError if not.

    Any section may be removed. An unknown section with keys needs a valid name. If that name is close to a known one,
    it is taken for a misspelling, unless one of its values is a mapping, as {raw: VALUE} is.
    """
    filled_layers = [layer for layer in layers if not values.is_empty(layer.value)]
    if not filled_layers or name in conf_keys.SECTIONS:
        return True
    where = _parent_of(filled_layers[0].where, name)
    hint = "cannot name a section. Use letters, digits, '.', '_' and '-'."
    values.matching(where, name, r"[A-Za-z0-9][A-Za-z0-9._-]*", hint)

    similar_name = most_similar(name, conf_keys.SECTIONS, cutoff=MISSPELLING_SIMILARITY)
    given_values: List[object] = []
    for layer in filled_layers:
        given_values += values.mapping(layer.where, layer.value).values()
    if similar_name and not any(isinstance(value, dict) for value in given_values):
        hint = f"Did you mean {similar_name!r}? For a scheme of your own, give one value as {{raw: VALUE}}."
        raise values.invalid(where, name, f"is not a section that Cockpit knows. {hint}")
    return True


def _merge_ignoring_case(layers_by_name: Dict[str, List[Layer]], errors: Errors) -> Dict[str, List[Layer]]:
    """Join the layers of names that differ only in letter case, under the first spelling.

    Different variables may spell a name differently. It is an error if one variable has the name twice.
    """
    first_spellings: Dict[str, str] = {}
    merged: Dict[str, List[Layer]] = {}
    for name, layers in layers_by_name.items():
        first_spelling = first_spellings.setdefault(name.lower(), name)
        merged.setdefault(first_spelling, []).extend(layers)
    for name, layers in merged.items():
        distinct_places = {layer.where.lower() for layer in layers}
        if len(distinct_places) < len(layers):
            hint = "is given twice, in different letter case. Join the two."
            errors.add(values.invalid(layers[-1].where, name, hint))
    return merged
