"""The JSON Schema of an experiment file, for editors."""

from collections.abc import Mapping
from typing import Any

from pydantic.json_schema import models_json_schema

from ...strategies import SIGNALS, STEPS, STRATEGIES
from ...strategies.core.rules import RULES
from .config import Experiment


def experiment_schema() -> dict[str, Any]:
    """With every strategy, step and signal that is registered, a plugin's too."""
    models = [Experiment, *STRATEGIES.values(), *STEPS.values(), *RULES.values(), *SIGNALS.values()]
    references, schema = models_json_schema([(model, "validation") for model in models])
    definitions = schema["$defs"]

    def reference(model: Any) -> dict[str, Any]:
        return references[model, "validation"]

    def definition(model: Any) -> dict[str, Any]:
        return definitions[reference(model)["$ref"].rpartition("/")[2]]

    def entries(registry: Mapping[str, Any], **more: Any) -> dict[str, Any]:
        """A key alone, or under `use` beside its parameters."""
        for key, model in registry.items():
            entry = definition(model)
            entry["properties"] |= {"use": {"const": key}, **more}
            entry["required"] = ["use", *entry.get("required", ())]
        return {"anyOf": [{"enum": list(registry)}, *map(reference, registry.values())]}

    def headed(registry: Mapping[str, Any]) -> dict[str, Any]:
        """A key alone, or over its parameters."""
        settings = {key: {"anyOf": [reference(model), {"type": "null"}]} for key, model in registry.items()}
        one = {"type": "object", "properties": settings, "additionalProperties": False, "maxProperties": 1}
        return {"anyOf": [{"enum": list(registry)}, one]}

    definitions["Strategy"] = entries(
        STRATEGIES,
        name={"description": "The name in tables and charts."},
        share={"type": "number", "description": "As a part of a blend, its share of the capital."},
    )
    definitions["Signal"] = entries(SIGNALS)
    definitions["Step"] = headed(STEPS)
    definitions["Rule"] = headed(RULES)
    definitions["BlendPart"] = {"$ref": "#/$defs/Strategy"}
    root = definition(Experiment)
    root["properties"]["strategies"]["items"] = {"$ref": "#/$defs/Strategy"}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **root, "$defs": definitions}
