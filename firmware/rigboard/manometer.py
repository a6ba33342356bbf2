"""Sensirion SDP810. Its own average spans only 10 ms, so the scan sums many reads."""

import time

from rigboard import i2c, pins

_ADDRESS = 0x25
_STOP = b"\x3f\xf9"
_START = b"\x36\x15"  # continuous, differential-pressure compensation, averaged
_WARM_UP_MS = 25
_RETRY_MS = 500


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = (crc << 1 ^ 0x31 if crc & 0x80 else crc << 1) & 0xFF
    return crc


_CRC = bytes(_crc_of_byte(byte) for byte in range(256))


class Manometer:
    def __init__(self) -> None:
        self.bus = i2c.Bus(pins.MANOMETER_I2C, pins.MANOMETER_SDA, pins.MANOMETER_SCL)
        self._reply = bytearray(9)
        self._running = False
        self._due = time.ticks_ms()
        self.scale = 0
        self.begin_scan()

    def begin_scan(self) -> None:
        self.total = 0
        self.count = 0
        self.peak = 0
        self.bus.error = i2c.OK

    def poll(self) -> None:
        now = time.ticks_ms()
        if time.ticks_diff(now, self._due) < 0:
            return
        self._due = now
        try:
            if self._running:
                self._sample()
            else:
                self._start()
        except OSError as error:
            self.bus.failed(error)
            self._running = False
            self._due = time.ticks_add(now, _RETRY_MS)

    def _start(self) -> None:
        # The sensor runs on through a Pico reset, and refuses a start until it is stopped.
        try:
            self.bus.write(_ADDRESS, _STOP)
        except OSError:
            pass
        time.sleep_ms(1)
        self.bus.write(_ADDRESS, _START)
        self._running = True
        self._due = time.ticks_add(time.ticks_ms(), _WARM_UP_MS)

    def _sample(self) -> None:
        reply = self._reply
        self.bus.i2c.readfrom_into(_ADDRESS, reply)
        if _CRC[_CRC[reply[0] ^ 0xFF] ^ reply[1]] != reply[2] or _CRC[_CRC[reply[6] ^ 0xFF] ^ reply[7]] != reply[8]:
            self.bus.error = i2c.BAD_DATA
            return
        code = reply[0] << 8 | reply[1]
        if code & 0x8000:
            code -= 0x10000
        self.scale = reply[6] << 8 | reply[7]
        self.total += code
        self.count += 1
        self.peak = max(self.peak, abs(code))
