"""Starts the rig firmware, and sees that the heater is off however it ends."""

import machine

from rigboard import outputs, pins

permit = machine.Pin(pins.PERMIT, machine.Pin.OUT, value=0)
outputs.rest()

try:
    from rigboard import app

    app.run(permit)
except KeyboardInterrupt:
    permit.value(0)
    # Someone wants the REPL. machine.WDT cannot be stopped, so clear ENABLE in the RP2040's
    # WATCHDOG_CTRL through its clear alias. After any other exception the watchdog restarts the board.
    machine.mem32[0x4005B000] = 1 << 30
finally:
    permit.value(0)
    outputs.rest()
