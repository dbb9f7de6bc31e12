"""The sections of cockpit.conf as an option: names in any letter case, and null to remove."""

import functools
from typing import Dict, List, Optional, Sequence

from ..._base import values
from ..._base.errors import Errors, nearest
from ..._base.fields import Field, Layer, agreed, entries
from ..._formats import conf_keys
from ..._formats.cockpit_conf import KEY

Settings = Dict[str, Optional[str]]
Wanted = Dict[str, Optional[Settings]]  # None removes a section or a key

RAW = "For a key newer than this collection, give its value as {raw: VALUE}."


class Section(Field[Optional[Settings]]):
    kind = "dict"
    entry: Field[object] = Field("")  # any key may be given as {raw: VALUE}, and in any letter case

    def __init__(self, name: str) -> None:
        super().__init__("An authentication scheme." if conf_keys.is_scheme(name) else f"The section C([{name}]).")
        self.name, self.fields = name, conf_keys.keys_of(name)

    def read(self, layers: Sequence[Layer], errors: Errors) -> Optional[Settings]:
        if agreed(layers, lambda _where, body: values.is_empty(body), False, errors):
            return None
        keys = _without_case(
            entries(layers, errors, lambda _where, key: conf_keys.key_name(self.name, key) or key), errors
        )
        return {key: agreed(parts, functools.partial(self._spell, key), None, errors) for key, parts in keys.items()}

    def _spell(self, key: str, where: str, value: object) -> Optional[str]:
        known = conf_keys.keys_of(self.name).get(key)
        if values.is_empty(value) or value == []:
            return None
        if isinstance(value, dict) and list(value) == ["raw"] and KEY.fullmatch(key):
            verbatim = value["raw"]
            return str(verbatim).lower() if isinstance(verbatim, bool) else values.text(where, verbatim)
        if known is None:
            cure = f"is not a key that Cockpit reads there. {conf_keys.advice(self.name, key)} {RAW}"
            raise values.refused(where[: -len(key) - 1], key, cure)
        return known.parse(where, value)


class Sections(Field[Wanted]):
    kind = "dict"
    entry = Section("")

    def __init__(self, description: str) -> None:
        super().__init__(description)
        self.fields = {name: Section(name) for name in conf_keys.SECTIONS}

    def read(self, layers: Sequence[Layer], errors: Errors) -> Wanted:
        sections = entries(layers, errors, lambda _where, name: conf_keys.section_name(name.strip()))
        return {
            name: Section(name).read(parts, errors)
            for name, parts in _without_case(sections, errors).items()
            if errors.attempt(_check_name, name, parts)
        }


def _check_name(name: str, parts: Sequence[Layer]) -> bool:
    """Any section can be removed, but a new one that looks like a known one is taken for a slip."""
    filled = [part for part in parts if not values.is_empty(part.value)]
    if filled and name not in conf_keys.SECTIONS:
        where = filled[0].where[: -len(name) - 1]
        cure = "cannot name a section. Use letters, digits, '.', '_' and '-'."
        values.matching(where, name, r"[A-Za-z0-9][A-Za-z0-9._-]*", cure)
        lookalike = nearest(name, conf_keys.SECTIONS, cutoff=0.8)
        given = [value for part in filled for value in values.mapping(part.where, part.value).values()]
        if lookalike and not any(isinstance(value, dict) for value in given):
            cure = f"Did you mean {lookalike!r}? For a scheme of your own, give one value as {{raw: VALUE}}."
            raise values.refused(where, name, f"is not a section that Cockpit knows. {cure}")
    return True


def _without_case(named: Dict[str, List[Layer]], errors: Errors) -> Dict[str, List[Layer]]:
    """Layers may differ in letter case, but one layer may not repeat a name."""
    spellings: Dict[str, str] = {}
    joined: Dict[str, List[Layer]] = {}
    for name, parts in named.items():
        joined.setdefault(spellings.setdefault(name.lower(), name), []).extend(parts)
    for name, parts in joined.items():
        if len({part.where.lower() for part in parts}) < len(parts):
            errors.add(values.refused(parts[-1].where, name, "is given twice, in different letter case. Join the two."))
    return joined
