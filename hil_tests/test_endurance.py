import gc
import tracemalloc

import numpy as np
import pytest

from harness import FORTY, emulator_with, logging, unbroken
from heatrig.run.file import RunFile


@pytest.mark.long
def test_the_firmwares_heap_and_the_hosts_memory_stay_flat(path, full):
    hours, held = 48 if full else 1.5, []
    with logging(path, emulator_with("wrap@3000", rig=FORTY)) as run:
        run.reading(20)
        run.until(hours * 1200)
        tracemalloc.start()
        for share in (2 / 3, 1):
            run.until(hours * 3600 * share)
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert held[1] - held[0] < 100_000
    assert np.diff(unbroken(path)).max() <= 1.7
    with RunFile(path) as file:
        assert np.ptp(file.scans(100)[0]["heap_kB"]) <= 3
