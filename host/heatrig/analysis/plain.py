"""Results as JSON can hold them."""

from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """As JSON can hold it: lists for arrays, and None for NaN."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
