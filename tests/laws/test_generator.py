"""The generator draws all that a user can write, and most of what it draws runs."""

import json
import subprocess
import sys
from contextlib import suppress
from itertools import cycle, islice

from .draws import Draw
from .studies import draw_study
from .trials import FIRST_SEED, SEEDS, OutsideError, accepted, quietly

MOST_STUDIES = 20_000


def runs(study):
    with suppress(OutsideError):
        return accepted(study.run) is not None
    return False


def built_in_schema():
    """From a new process, as other tests register strategies of their own in this one."""
    code = (
        "import json, manybaskets.experiments.planning.schema as s; print(json.dumps(s.experiment_schema()))"
    )
    return json.loads(subprocess.check_output([sys.executable, "-c", code]))


def options(schema):
    return [each for key in ("anyOf", "oneOf", "allOf") for each in schema.get(key, ())]


def keys_of(definitions, roots):
    """Each (model, key) of these models, and of all that are nested in them."""
    found, seen, waiting = set(), set(), [{"$ref": root} for root in roots]
    while waiting:
        schema = waiting.pop()
        if not isinstance(schema, dict):
            continue
        if (model := schema.get("$ref", "").rpartition("/")[2]) and model not in seen:
            seen.add(model)
            waiting.append(definitions[model])
            forms = [definitions[model], *options(definitions[model])]
            found |= {(model, key) for form in forms for key in form.get("properties", ())}
        waiting += [*options(schema), *schema.get("properties", {}).values()]
        waiting += [schema.get("items"), schema.get("additionalProperties")]
    return found


def keys_in(value, schema, definitions, model=""):
    """Each (model, key) that a value has."""
    if not isinstance(value, dict | list) or not isinstance(schema, dict):
        return
    if "$ref" in schema:
        model = schema["$ref"].rpartition("/")[2]
        yield from keys_in(value, definitions[model], definitions, model)
    for option in options(schema):
        yield from keys_in(value, option, definitions, model)
    properties = schema.get("properties", {})
    if isinstance(value, list):
        for item in value:
            yield from keys_in(item, schema.get("items"), definitions)
    elif "use" not in properties or properties["use"]["const"] == value.get("use"):
        for key, each in value.items():
            yield from [(model, key)] if key in properties else []
            yield from keys_in(each, properties.get(key, schema.get("additionalProperties")), definitions)


@quietly
def test_every_key_of_the_schema_is_drawn_in_a_study_that_runs():
    schema = built_in_schema()
    definitions = schema["$defs"]
    missing = keys_of(definitions, ["Settings", "Strategy", "Step", "Rule", "Signal"])
    assert {("Execution", "capital"), ("InvestedRange", "min"), ("Step", "cap"), ("Trend", "bars")} <= missing
    markets = [Draw(seed) for seed in range(20)]
    for d in islice(cycle(markets), MOST_STUDIES):
        study = draw_study(d)
        for strategy in study.strategies:
            alone = study.of(strategy)
            drawn = missing.intersection(keys_in(alone.experiment(), schema, definitions))
            if drawn and runs(alone.each(lambda strategy: strategy | {"rebalance": 50})):
                missing -= drawn
        if not missing:
            break
    assert not missing, "Add these to tests/laws/keys.py."


@quietly
def test_most_studies_run():
    ran = [runs(draw_study(Draw(seed))) for seed in range(FIRST_SEED, FIRST_SEED + max(SEEDS, 40))]
    assert sum(ran) / len(ran) > 0.6
