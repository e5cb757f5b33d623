import json
import re

import pytest
import yaml
from jsonschema import Draft7Validator

from tests.config.schema import schema
from tests.config.settings_page import SCHEMA
from tests.test_docs import PAGES, PROJECT, examples

EDITOR = Draft7Validator(json.loads(schema()))
CONFIGS = [*sorted((PROJECT / "configs").glob("*.yaml")), PROJECT / "sample_data" / "config.yaml"]


def faults(text):
    return [fault.message for fault in EDITOR.iter_errors(yaml.safe_load(text))]


def test_the_schema_is_current():
    assert SCHEMA.read_text(encoding="utf-8") == schema(), "run make settings"


def test_it_is_a_schema():
    Draft7Validator.check_schema(EDITOR.schema)


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.name)
def test_it_accepts_the_example_configs(path):
    text = path.read_text(encoding="utf-8")
    assert faults(re.sub(r": -(?= *$| +#)", ': "-"', text, flags=re.MULTILINE)) == []


def test_it_accepts_the_manual_s_configs():
    assert [
        fault for page in PAGES for text in examples(page, "yaml") for fault in faults(text)
    ] == []


@pytest.mark.parametrize(
    "text",
    [
        "{input: a.sgy, templates: b.sgy, output: {shares: c.sgy}}",
        "templates: [b.sgy, {path: c.su, taps: 40 ms}, {path: d.su, taps: 9}]",
        "bounds: {epsilon: 1e-3, lambda: auto}",
        "bounds: {epsilon: [0.1, 0.07]}",
        "gather: {key: 9, select: '101, 110-120'}",
        "gather: {key: fldr, select: [101, 110-120]}",
        "window: {start: {header: laga, shift: 0}, end: 4 s, taper: 25}",
        "{workers: 4, cluster: {queue: sge, memory: 16 GB, options: {account: a}}}",
        "{output: {qc: }, window: }",
    ],
)
def test_it_accepts_the_short_forms(text):
    assert faults(text) == []


@pytest.mark.parametrize(
    "text",
    [
        "inptu: a.sgy",
        "output: {primary: a.sgy}",
        "input: {endian: big}",
        "templates: [{path: b.sgy, format: segd}]",
        "templates: []",
        "workers: 0",
        "workers: many",
    ],
)
def test_it_marks_slips(text):
    assert faults(text)
