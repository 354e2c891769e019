"""One name for each street, where its ways are named in different languages."""

import re
from collections import Counter, defaultdict

import numpy as np

from ....planner.model import names
from ....planner.model.arrays import Texts
from ....planner.model.keys import folded
from ...files.grids import clean
from .ways import Tags

_TRANSLATION = re.compile(r"name:([a-z]{2,3}(?:[-_][A-Za-z]{2,8})?)")
_OTHER_KEYS = ("alt_name", "official_name", "short_name", "loc_name", "int_name")


def first_tag(all_tags: list[Tags], *keys: str) -> Texts:
    found = [""] * len(all_tags)
    for key in keys:
        found = [text or (key in tags and clean(tags[key])) or "" for text, tags in zip(found, all_tags, strict=True)]
    return np.array(found, dtype=object)


def own_names(all_tags: list[Tags]) -> Texts:
    return first_tag(all_tags, "name", "name:en", "alt_name")


def street_names(all_tags: list[Tags]) -> tuple[Texts, Texts]:
    """Each way's usual name, and its other names as `Roads.names` holds them.

    Two names are one street's if one is, on most of the ways that give a translation, the other's. Every way of that
    street then has all of its translations, and the name that most of them have.
    """
    own = own_names(all_tags).tolist()
    translations: dict[str, Counter[names.Name]] = defaultdict(Counter)
    stated: dict[int, list[names.Name]] = {}
    for way, (name, tags) in enumerate(zip(own, all_tags, strict=True)):
        if name and (given := _other_names(tags)):
            stated[way] = given
            translations[name].update(each for each in given if each[0])
    usual = _usual_names(Counter(filter(None, own)), translations)
    of_street: dict[str, Counter[names.Name]] = defaultdict(Counter)
    for name, counts in translations.items():
        of_street[usual[name]].update(counts)
    shared = {street: _commonest(counts) for street, counts in of_street.items()}

    others = [""] * len(own)
    for way, name in enumerate(own):
        if way in stated or usual.get(name) in shared or usual.get(name, "") != name:
            known = shared.get(usual[name], {})
            rest = {name, *(each for _, each in stated.get(way, ()))} - {usual[name], *known.values()}
            others[way] = names.encode([*sorted(known.items()), *(("", each) for each in sorted(rest))])
    return np.array([usual.get(name, "") for name in own], dtype=object), np.array(others, dtype=object)


def _other_names(tags: Tags) -> list[names.Name]:
    found = [(match[1], text) for key, text in tags.items() if (match := _TRANSLATION.fullmatch(key))]
    found += [("", part) for key in _OTHER_KEYS if key in tags for part in tags[key].split(";")]
    return [(language, name) for language, text in found if (name := clean(text))]


def _commonest(counts: Counter[names.Name]) -> dict[str, str]:
    """The name in each language."""
    return {language: name for (language, name), _ in sorted(counts.items(), key=lambda each: (each[1], each[0]))}


def _usual_names(ways: Counter[str], translations: dict[str, Counter[names.Name]]) -> dict[str, str]:
    """For each name, the commonest of those that stand for the same street."""
    spellings = defaultdict(list)
    for name in ways:
        spellings[folded(name)].append(name)
    usual = {name: name for name in ways}
    # The most common names choose first, and one that has been taken takes no other, so that no chain of slips joins
    # two streets.
    taken: set[str] = set()
    for name in sorted(translations, key=lambda each: (-ways[each], each)):
        if name not in taken:
            same = {each for text in _commonest(translations[name]).values() for each in spellings[folded(text)]}
            same = (same - taken) | {name}
            usual |= dict.fromkeys(same, min(same, key=lambda each: (-ways[each], each != name, each)))
            taken |= same
    return usual
