"""Where downloads and results are kept between runs."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    """$MANYBASKETS_CACHE, or else the user's cache folder. It may not exist yet."""
    chosen = os.environ.get("MANYBASKETS_CACHE")
    return Path(chosen).expanduser() if chosen else user_cache_path("manybaskets", appauthor=False)
