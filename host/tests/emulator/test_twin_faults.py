"""The faults that the instruments' twins can have."""

import math

import pytest

from heatrig.emulator.apparatus import Setup
from heatrig.emulator.simulated import emulated_rig
from heatrig.experiments.plant import OperatingPoint
from support import edited_rig

OHMS = 84  # of the preset's heater


def bench(*faults):
    return emulated_rig(edited_rig("bench-tube"), OperatingPoint(800, 0), Setup(faults=faults))


def tell(apparatus, device, *messages):
    """Gives the reply to the last."""
    with apparatus.twins.lock:
        return [apparatus.twins.ports[device].twin.handle(message) for message in messages][-1]


def switch_on(apparatus):
    tell(apparatus, "supply", "CURR:LIM 2", "VOLT 84", "OUTP:PROT:WDOG:DEL 30", "OUTP:PROT:WDOG ON", "OUTP ON")
    apparatus.twins.sleep(10)


@pytest.mark.parametrize(("device", "query"), [("scanner", "READ?"), ("controller", "A"), ("supply", "MEAS:CURR?")])
def test_a_frozen_instrument_repeats_its_readings_until_it_thaws(device, query):
    with bench(f"frozen:{device}@12+10") as apparatus:
        tell(apparatus, "scanner", "CONF:TEMP TC,K,(@105)")
        tell(apparatus, "controller", "AS 20")
        switch_on(apparatus)
        before = tell(apparatus, device, query)
        apparatus.twins.sleep(8)
        assert tell(apparatus, device, query) == before
        apparatus.twins.sleep(8)
        assert tell(apparatus, device, query) != before


@pytest.mark.parametrize(("fault", "state"), [("frozen:supply@5", "1"), ("welded@5", "0")])
def test_a_supply_that_ignores_off_shows_its_current_and_yields_to_its_watchdog(fault, state):
    with bench(fault) as apparatus:
        switch_on(apparatus)
        tell(apparatus, "supply", "OUTP OFF", "VOLT 0")
        for _ in range(3):
            apparatus.twins.sleep(20)
            assert tell(apparatus, "supply", "OUTP?") == state
        assert apparatus.power_W == pytest.approx(84, rel=0.01)
        assert float(tell(apparatus, "supply", "MEAS:CURR?")) == pytest.approx(1, rel=0.01)
        apparatus.twins.sleep(35)
        assert apparatus.power_W == 0


def test_a_supply_s_meters_show_its_discharge():
    with bench("discharge:4") as apparatus:
        switch_on(apparatus)
        tell(apparatus, "supply", "OUTP OFF")
        apparatus.twins.sleep(4)
        assert float(tell(apparatus, "supply", "MEAS:VOLT?")) == pytest.approx(84 / math.e, rel=0.01)
        assert float(tell(apparatus, "supply", "MEAS:CURR?")) == pytest.approx(84 / math.e / OHMS, rel=0.01)
