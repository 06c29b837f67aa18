"""The JSON Schema of an experiment file, for editors."""

from typing import Any

from pydantic.json_schema import models_json_schema

from ...strategies import STEPS, STRATEGIES
from .config import Experiment


def experiment_schema() -> dict[str, Any]:
    """With every strategy and step that is registered, a plugin's too."""
    models = [Experiment, *STRATEGIES.values(), *STEPS.values()]
    references, schema = models_json_schema([(model, "validation") for model in models])
    definitions = schema["$defs"]

    def reference(model: Any) -> dict[str, Any]:
        return references[model, "validation"]

    def definition(model: Any) -> dict[str, Any]:
        return definitions[reference(model)["$ref"].rpartition("/")[2]]

    for key, model in STRATEGIES.items():
        entry = definition(model)
        entry["properties"] |= {
            "use": {"const": key},
            "name": {"description": "The name in tables and charts."},
        }
        entry["required"] = ["use", *entry.get("required", ())]
    steps = {key: {"anyOf": [reference(model), {"type": "null"}]} for key, model in STEPS.items()}
    one_step = {"type": "object", "properties": steps, "additionalProperties": False, "maxProperties": 1}
    definitions["Step"] = {"anyOf": [{"enum": list(STEPS)}, one_step]}
    definitions["Strategy"] = {"anyOf": [{"enum": list(STRATEGIES)}, *map(reference, STRATEGIES.values())]}
    root = definition(Experiment)
    root["properties"]["strategies"]["items"] = {"$ref": "#/$defs/Strategy"}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **root, "$defs": definitions}
