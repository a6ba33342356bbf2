"""The files that make up the board's filesystem. Flashing and the emulator both take them from here."""

from importlib import metadata
from pathlib import Path

import heatrig

_ADAFRUIT = {
    "adafruit_max31855.py": "adafruit-circuitpython-max31855",
    "adafruit_bus_device/__init__.py": "adafruit-circuitpython-busdevice",
    "adafruit_bus_device/spi_device.py": "adafruit-circuitpython-busdevice",
}


def firmware_files() -> dict[str, bytes]:
    """Contents by path on the board, main.py last."""
    package = Path(heatrig.__file__).parent
    root = package / "firmware"
    if not root.is_dir():  # an editable install
        root = package.parents[1] / "firmware"
    files = {
        f"lib/{name}": Path(str(metadata.distribution(owner).locate_file(name))).read_bytes()
        for name, owner in _ADAFRUIT.items()
    }
    files |= {f"lib/rigboard/{path.name}": path.read_bytes() for path in sorted((root / "rigboard").glob("*.py"))}
    return files | {"main.py": (root / "main.py").read_bytes()}
