"""Python's own numbers and containers in place of NumPy's and other look-alikes."""

import numbers
import os
from collections.abc import Mapping
from typing import Any


def native(value: Any) -> Any:
    """Return a copy made of dicts, lists and scalars. Whatever has no such form is left in it."""
    if value is None or type(value) in (bool, int, float, str) or isinstance(value, type):
        return value
    if isinstance(value, Mapping):
        return {str(key): native(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [native(item) for item in value]
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):  # arrays, their scalars, tensors and pandas columns
        return native(value.tolist())
    return value
