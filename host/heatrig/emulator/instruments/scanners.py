"""The Keysight 34970A and the Keithley DAQ6510."""

import math

from heatrig.emulator.instruments.twin import Handler, ScpiError, ScpiTwin, channel_list, is_set

_OVERLOAD = 9.9e37
_FLOATING_C = 23.7  # an open thermocouple reads about the cold junction, unless it is checked for


class _Scanner(ScpiTwin):
    def reset(self) -> None:
        self.functions: dict[int, str] = {}
        self.checked: set[int] = set()
        self.scan: list[int] = []
        self.with_channel = False

    def channels(self, text: str) -> list[int]:
        """Three cards, of 22 channels each."""
        if not all(1 <= n // 100 <= 3 and 1 <= n % 100 <= 22 for n in channel_list(text)):
            raise ScpiError(112, "Channel list: channel number out of range")
        return channel_list(text)

    def check_open(self, words: list[str]) -> None:
        chosen = set(self.channels(words[1]))
        self.checked = self.checked | chosen if is_set(words[0]) else self.checked - chosen

    def accept(self, words: list[str]) -> None:
        self.channels(words[-1])

    def set_scan(self, words: list[str]) -> None:
        self.scan = sorted(self.channels(words[0]))

    def measure(self, n: int) -> float:
        value, is_sensor = self.signals.value(n), n in self.signals.sensors
        if is_sensor and self.functions.get(n) != "TEMP":
            return 4e-5 * value
        return value if math.isfinite(value) else _FLOATING_C if is_sensor and n not in self.checked else _OVERLOAD


class Keysight34970A(_Scanner):
    identity = "HEWLETT-PACKARD,34970A,0,13-2-2"

    def commands(self) -> dict[str, Handler]:
        return {
            "CONFigure:TEMPerature": lambda words: self._configure("TEMP", words),
            "CONFigure:VOLTage[:DC]": lambda words: self._configure("VOLT", words),
            "CONFigure:VOLTage:AC": lambda words: self._configure("VOLT", words),
            "CONFigure:CURRent[:DC]": lambda words: self._configure("CURR", words),
            "CONFigure:FREQuency": lambda words: self._configure("FREQ", words),
            "[SENSe:]TEMPerature:TRANsducer:TCouple:RJUNction:TYPE": self.accept,
            "[SENSe:]TEMPerature:TRANsducer:TCouple:CHECk": self.check_open,
            "ROUTe:SCAN": self.set_scan,
            "FORMat:READing:CHANnel": lambda words: setattr(self, "with_channel", is_set(words[0])),
            "READ?": lambda _: ",".join(f"{self.measure(n):+.8E}" + f",{n}" * self.with_channel for n in self.scan),
        }

    def _configure(self, function: str, words: list[str]) -> None:
        self.set_scan(words[-1:])
        self.functions |= dict.fromkeys(self.scan, function)
        self.checked, self.with_channel = self.checked - set(self.scan), False


class KeithleyDaq6510(_Scanner):
    identity = "KEITHLEY INSTRUMENTS,MODEL DAQ6510,04400000,1.7.12b"
    no_error = '0,"No error;0;0 0"'

    def reset(self) -> None:
        super().reset()
        self._buffer: list[dict[str, str]] = []

    def commands(self) -> dict[str, Handler]:
        return {
            "[SENSe:]FUNCtion": lambda words: self.functions.update(
                dict.fromkeys(self.channels(words[1]), words[0][1:5].upper())
            ),
            "[SENSe:]TEMPerature:TRANsducer": self.accept,
            "[SENSe:]TEMPerature:TCouple:TYPE": self.accept,
            "[SENSe:]TEMPerature:TCouple:RJUNction:RSELect": self.accept,
            "[SENSe:]TEMPerature:ODETector": self.check_open,
            "ROUTe:SCAN[:CREate]": self.set_scan,
            "ROUTe:SCAN:COUNt:SCAN": lambda _: None,
            "TRACe:CLEar": lambda _: self._buffer.clear(),
            "INITiate": lambda _: self._buffer.extend(
                {"CHAN": str(n), "READ": f"{self.measure(n):.6E}"} for n in self.scan
            ),
            "TRACe:DATA?": lambda words: ",".join(
                self._buffer[n - 1][field[:4].upper()]
                for n in range(int(words[0]), int(words[1]) + 1)
                for field in words[3:] or ["READ"]
            ),
        }
