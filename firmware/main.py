"""Starts the rig firmware, and sees that the heater is off however it ends."""

import machine

from rigboard import outputs, pins, watchdog

permit = machine.Pin(pins.PERMIT, machine.Pin.OUT, value=0)
outputs.rest()

try:
    from rigboard import app

    app.run(permit)
except KeyboardInterrupt:
    permit.value(0)
    watchdog.stop()  # someone wants the REPL; after any other exception it restarts the board
finally:
    permit.value(0)
    outputs.rest()
