"""Makes docs/settings.md and the JSON Schema from the config types; `make settings` runs it."""

import re
from pathlib import Path

from seisdemult.config import document, lengths, support
from seisdemult.config.job import Companion, Job
from seisdemult.config.kinds import describe, fields_of, section_of
from seisdemult.config.prediction import OPTIONS
from tests.config.schema import help_of, schema

PAGE = Path(__file__).parents[2] / "docs" / "settings.md"
SCHEMA = PAGE.with_name("config.schema.json")

OPENING = f"""\
<!-- Made from seisdemult/config by `make settings`. -->
# Settings

Most jobs need only `input`, `templates` and `output`. `configs/` has commented examples.

## Writing a config

- Paths are relative to the config. `~`, `$NAME` and `${{NAME}}` are expanded, and `$$` is a dollar
  sign. Inside `[...]` or `{{...}}`, quote a path that holds `${{NAME}}`.
- A time has its unit: `s`, `ms` or `us`. A length is a time, or a whole count of samples.
- A header is segyio's name, SU's name, or a byte position.
- Keys and fixed words may be in any letter case. ε, λ, β, σ, τ, κ1 and κ2 stand for their names.
- A key with no value keeps its default. An unknown or repeated key is an error.
- The file may be in UTF-8, UTF-16, UTF-32 or cp1252, with any line ends. JSON is also valid.
- A config may have {document.MOST_BYTES // 1024} KiB, {document.MOST_VALUES:,} keys and values, \
{document.DEEPEST} levels, and {support.MOST_TAPS} taps in all. A length may be
  {lengths.MOST_SAMPLES:,} samples, or {lengths.MOST_SECONDS:,} s.

`--set KEY=VALUE` replaces one setting, and may be repeated. Its paths are relative to the working
folder.

| Example | Effect |
| --- | --- |
| `--set bounds.epsilon=1e-3` | Sets a key inside a section |
| `--set templates.0.taps=9` | Lists count from 0; the index after the last adds an entry |
| `--set 'gather.select=[101, 110-120]'` | Lists and sections are written as in YAML |
| `--set input.path=-` | Changes the path alone; `input=-` also drops the section's other keys |
| `--set output.qc=` | Goes back to the default |

For completion in an editor, start a config with
`# yaml-language-server: $schema=PATH/config.schema.json`. That [schema](config.schema.json) knows
only the spellings on this page, and needs a lone `-` in quotes. For completion in the shell, put
`eval "$(_SEISDEMULT_COMPLETE=bash_source seisdemult)"` in `~/.bashrc`; for zsh, use `zsh_source`.
"""  # noqa: RUF001


_INPUT = section_of(fields_of(Job)["input"].annotation)
_SHORTER = {
    r"a count of samples or a time such as -?\d+ ms": "a length",
    r"a time with its unit(, such as 1.5 s)?": "a time",
    r"a whole number \(at least (\S+), at most (\S+)\)": r"\1 to \2",
    r"a list of (offsets and times), such as .*": r"[\1](files.md#windows-and-horizons)",
    r"a header's name \(segyio's or SU's\) or byte position": "a header",
}


def page():
    return OPENING + "".join(_tables(Job, "", {}))


def _tables(section, prefix, shown):
    shown[section] = prefix
    yield f"\n## `{prefix}`\n\n{_line(section.__doc__)}\n" if prefix else "\n## Top level\n"
    fields = fields_of(section)
    if prefix in ("templates", "protect"):
        own = ("path",) if prefix == "protect" else ()
        shared = fields_of(Companion if own else _INPUT)
        fields = {key: field for key, field in fields.items() if key in own or key not in shared}
        yield "A file also takes every key of [`input`](#input)" + (
            ", and `check_keys`.\n" if own else ".\n"
        )
    if prefix == "design":
        shown[Companion] = prefix
        yield "Each file takes every key of [`input`](#input), and `check_keys`.\n"
    yield "\n| Key | Accepts | Default | Meaning |\n| --- | --- | --- | --- |\n"
    for key in sorted(fields, key=lambda key: key not in ("path", "predict")):
        field = fields[key]
        meaning = help_of(field)
        if prefix == "templates" and (
            methods := [name for name in OPTIONS if key in OPTIONS[name]]
        ):
            meaning = f"For `{'` and `'.join(methods)}`: {meaning[0].lower()}{meaning[1:]}"
        accepts = describe(field)
        if inner := section_of(field.annotation):
            accepts = accepts.replace(f" with the keys {', '.join(fields_of(inner))}", "")
        if accepts == "a section" and not prefix:
            continue  # it has a table of its own below
        for long, short in _SHORTER.items():
            accepts = re.sub(long, short, accepts)
        yield f"| `{key}` | {accepts} | {_default(field)} | {meaning} |\n"
    for key, field in fields.items():
        if (inner := section_of(field.annotation)) and inner not in shown:
            yield from _tables(inner, f"{prefix}.{key}".lstrip("."), shown)


def _default(field):
    if field.is_required():
        return "required"
    if field.default_factory or field.default in (None, "") or section_of(field.annotation):
        return ""
    default = field.default
    return f"`{str(default).lower() if isinstance(default, bool) else default}`"


def _line(text):
    return " ".join(text.split())


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
    SCHEMA.write_text(schema(), encoding="utf-8")
