"""A street's names as one text, which is cheap to store and to pull: `en=Kanti Path|ne=कान्ति पथ`.

A name that is in no stated language has nothing before its `=`.
"""

from collections.abc import Iterable

Name = tuple[str, str]
"""A language's code, or the empty string, and the name."""


def encode(names: Iterable[Name]) -> str:
    return "|".join(f"{language}={name.replace('|', '/')}" for language, name in names)


def decode(text: str) -> list[Name]:
    return [(language, name) for language, _, name in (part.partition("=") for part in text.split("|")) if name]
