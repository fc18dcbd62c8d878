"""The schema, as an independent validator reads it."""

import json
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

ROOT = Path(__file__).parents[3]
SCHEMA = json.loads((ROOT / "schema/model.schema.json").read_text(encoding="utf-8"))
FILES = [*sorted((ROOT / "models").rglob("*.json")), ROOT / "tests/released/part.json"]
MODEL = {"unknowns": ["x"], "conditions": ["x = 1"]}


def errors(file):
    return [error.message for error in Draft7Validator(SCHEMA).iter_errors(file)]


def test_the_schema_is_one():
    Draft7Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_models_and_the_files_that_they_use_are_valid(path):
    assert not errors(json.loads(path.read_text(encoding="utf-8")))


def test_a_used_file_may_patch_another():
    assert not errors({"use": "one-asset", "defaults": {"n_a": 50}, "conditions": {"market": None}})


@pytest.mark.parametrize(
    "change",
    [
        {"format": 2},
        {"format": 0},
        {"horizon": 1},
        {"horizon": 100_001},
        {"paramters": {}},
        {"conditions": {"market": None}},
        {"states": {}, "parameters": {}},
        {"defaults": {"n": []}},
    ],
)
def test_what_the_program_refuses_is_invalid(change):
    assert not errors(MODEL | {"format": 1, "horizon": 2})
    assert errors(MODEL | change)
