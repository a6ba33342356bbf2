"""CoolProp's answers, kept in the user's cache folder. Deleting it costs only time."""

import contextlib
import hashlib
import importlib.metadata
import json
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

_SWITCH = "COOLPROP_DISABLE_SUPERANCILLARIES_ENTIRELY"


@cache
def _folder() -> Path:
    return user_cache_path("heatrig") / f"CoolProp-{importlib.metadata.version('CoolProp')}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def kept(question: str, work: Callable[[], Any]) -> Any:
    """Each file begins with a digest of its question and answer, so a damaged one is only worked out again."""
    path = _folder() / _digest(question)
    with contextlib.suppress(OSError, ValueError):
        check, text = path.read_text(encoding="utf-8").split("\n")
        if check == _digest(question + text):
            return json.loads(text)
    _load_quickly()
    text = json.dumps(answer := work())
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{_digest(question + text)}\n{text}", encoding="utf-8")
    return answer


def _load_quickly() -> None:
    """Without the saturation tables that take most of its 2 s, and without its notice of that."""
    if "CoolProp" in sys.modules:
        return
    sys.stdout.flush()
    stdout = os.dup(1)
    with open(os.devnull, "wb") as null:
        os.dup2(null.fileno(), 1)
    os.environ[_SWITCH] = "1"
    try:
        import CoolProp  # noqa: F401
    finally:
        del os.environ[_SWITCH]
        os.dup2(stdout, 1)
        os.close(stdout)
