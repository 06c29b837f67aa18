"""Relations that need no reference value, tried on random studies. `make laws` tries thousands."""

import pytest

pytest.register_assert_rewrite(f"{__name__}.comparing")
