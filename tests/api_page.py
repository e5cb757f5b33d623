"""Makes docs/api.md from the docstrings of the public names; `make settings` runs it."""

import inspect
import re
from pathlib import Path

import seisdemult

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
OPENING = """\
<!-- Made from the docstrings by `make settings`. -->
# Python reference

These names and `__version__` are the whole public API. [python.md](python.md) has examples.
"""
NAMES = ["separate", "Separation", "History", "true_bounds", "predict_srme", "predict_radon"]
NAMES += sorted({*seisdemult.__all__} - {*NAMES, "__version__"})
_TITLES = {"Args": "Argument", "Attributes": "Attribute", "Raises": "Raises"}


def page():
    return OPENING + "".join(map(_entry, NAMES))


def _entry(name):
    thing = getattr(seisdemult, name)
    text, *sections = re.split(rf"\n\n({'|'.join(_TITLES)}):\n", inspect.getdoc(thing))
    entry = f"\n## `{name}`\n\n"
    if inspect.isfunction(thing):
        entry += f"```text\n{name}{_signature(thing)}\n```\n\n"
    entry += f"{text}\n"
    for title, items in zip(sections[::2], sections[1::2], strict=True):
        entry += f"\n| {_TITLES[title]} | |\n| --- | --- |\n"
        for key, meaning in re.findall(r"^    (\S+): (.*(?:\n {8}.*)*)", items, re.MULTILINE):
            entry += f"| `{key}` | {' '.join(meaning.split())} |\n"
    return entry


def _signature(function):
    bare = inspect.Parameter.empty
    each = inspect.signature(function).parameters.values()
    return inspect.Signature([one.replace(annotation=bare) for one in each])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
