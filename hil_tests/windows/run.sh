#!/usr/bin/env bash
# Runs the demo, a followed file and a run over TCP on Windows CPython, under Wine. The argument is a Python with pip.
set -euo pipefail
cd "$(dirname "$0")/../.."
python=$(realpath -s "$1")
root=$PWD
work=$root/.venv-windows
export WINEPREFIX=$work/wine WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n;mscoree=;mshtml="

if [ ! -e "$work/installed" ]; then
  rm -rf "$work"
  micromamba create --yes --quiet --prefix "$work/python" --platform win-64 --channel conda-forge python=3.13
  packages=$work/python/Lib/site-packages
  "$python" - <<'PYTHON' >"$work/requirements.txt"
import tomllib
project = tomllib.load(open("pyproject.toml", "rb"))["project"]
wanted = [*project["dependencies"], *project["optional-dependencies"]["instruments"], "colorama"]
print("\n".join(each for each in wanted if "micropython-unix" not in each))
PYTHON
  "$python" -m pip install --quiet --no-compile --target "$packages" --platform win_amd64 --python-version 3.13 \
    --only-binary :all: --requirement "$work/requirements.txt"

  # Wine 8 lacks a function of its C library, WMI, the random numbers that Rust asks for, and the listing of ports.
  rm -f "$work/python/DLLs/_wmi.pyd"
  printf 'EXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$work/forward.def"
  x86_64-w64-mingw32-gcc -shared -o "$work/python/bcryptprimitives.dll" "$work/forward.def"
  printf 'def comports(include_links=False):\n    return []\n' >"$packages/serial/tools/list_ports_windows.py"
  WINEDLLOVERRIDES="mscoree=;mshtml=" wineboot --init
  cp "$work/python/ucrtbase.dll" "$WINEPREFIX/drive_c/windows/system32/"
  touch "$work/installed"
fi

rm -rf "$work/out"
mkdir "$work/out"
cd "$work/out"
# Wine's Python needs pipes for its standard streams.
python() { true | PYTHONPATH="Z:$root/host" wine "$work/python/python.exe" "$@" 2>&1 | tee --append printed.txt; }
heatrig() { python -m heatrig "$@"; }
heatrig demo
heatrig run --follow "Z:$root/examples/pipe-log.csv" --rig "Z:$root/examples/pipe.toml" --out followed.heatrig --points 3
heatrig demo --instruments
# A logger must be able to rename its file while heatrig has it open.
python -c "
import pathlib
from heatrig.textfiles import open_shared
log = pathlib.Path('log.csv')
log.write_text('1')
with open_shared(log):
    log.rename('old.csv')"
if grep --text '??' printed.txt; then
  echo "The code page of the pipe has lost some characters." >&2
  exit 1
fi
echo "All three ran on Windows CPython."
