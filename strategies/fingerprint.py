"""How a Python object that YAML cannot describe stands in a manifest and in the cache's keys."""

import hashlib
from typing import Any


def fingerprint(value: Any) -> dict[str, str]:
    """Its name, and a hash of its state and of its code, where that is in a script or a notebook."""
    import cloudpickle

    content = cloudpickle.dumps(value)
    if code := getattr(value, "__code__", None):
        # An importable function is pickled by its name alone.
        content += cloudpickle.dumps(code)
    name = getattr(value, "__qualname__", None) or repr(value)
    return {"object": name, "sha256": hashlib.sha256(content).hexdigest()}
