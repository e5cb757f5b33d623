"""The base of every section of the settings."""

import unicodedata
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, model_validator

from seisdemult.config.kinds import fields_of, words_of

Auto = Literal["auto"]

_SPELLINGS = {
    "\N{GREEK SMALL LETTER EPSILON}": "epsilon",
    "\N{GREEK SMALL LETTER LAMDA}": "lambda",
    "\N{GREEK SMALL LETTER BETA}": "beta",
    "\N{GREEK SMALL LETTER SIGMA}": "sigma",
    "\N{GREEK SMALL LETTER TAU}": "tau",
    "\N{GREEK SMALL LETTER KAPPA}1": "kappa1",
    "\N{GREEK SMALL LETTER KAPPA}2": "kappa2",
    "lambda_": "lambda",
}


def canonical(key: object) -> str:
    """The one spelling of a key, whatever its letter case, hyphens or alphabet."""
    plain = unicodedata.normalize("NFKC", str(key)).strip().casefold()
    plain = plain.replace("-", "_").replace(" ", "_")
    return _SPELLINGS.get(plain, plain)


class Section(BaseModel):
    """Immutable, and strict about its keys. The string under a field is its help."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: Any) -> Any:
        """Take a section as people write it. A key with no value keeps its default."""
        fields = fields_of(cls)
        if "path" in fields and isinstance(given, str):
            return {"path": given}
        if not isinstance(given, Mapping):
            return given
        tidy = {}
        for written, value in given.items():
            key = canonical(written)
            if key in tidy:
                raise ValueError(f"{key} is given twice; keep one of them")
            words = words_of(fields[key].annotation) if key in fields else ()
            is_word = isinstance(value, str) and value.strip().lower() in words
            tidy[key] = value.strip().lower() if is_word else _plain(value)
        return {key: value for key, value in tidy.items() if value is not None or key not in fields}


def _plain(value: Any) -> Any:
    """NumPy values and tuples as Python's own. Booleans become words, which no number accepts."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value).lower() if isinstance(value, bool) else value
