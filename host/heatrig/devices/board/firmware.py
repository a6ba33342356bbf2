"""The files that make up the board's filesystem. Flashing and the emulator both take them from here."""

import importlib.util
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

_ADAFRUIT = {
    "adafruit_max31855.py": "adafruit-circuitpython-max31855",
    "adafruit_bus_device/__init__.py": "adafruit-circuitpython-busdevice",
    "adafruit_bus_device/spi_device.py": "adafruit-circuitpython-busdevice",
}


def _root() -> Path:
    package = Path(__file__).parents[2]
    return root if (root := package / "firmware").is_dir() else package.parents[1] / "firmware"  # an editable install


def firmware_module(name: str) -> Any:
    """One of those that touch no hardware, to run on the host."""
    if "rigboard" not in sys.modules:
        spec = importlib.util.spec_from_file_location("rigboard", _root() / "rigboard" / "__init__.py")
        assert spec
        sys.modules["rigboard"] = importlib.util.module_from_spec(spec)
    return importlib.import_module(f"rigboard.{name}")


def firmware_files() -> dict[str, bytes]:
    """Contents by path on the board, main.py last."""
    root = _root()
    files = {
        f"lib/{name}": Path(str(metadata.distribution(owner).locate_file(name))).read_bytes()
        for name, owner in _ADAFRUIT.items()
    }
    files |= {f"lib/rigboard/{path.name}": path.read_bytes() for path in sorted((root / "rigboard").glob("*.py"))}
    return files | {"main.py": (root / "main.py").read_bytes()}
