"""What the interlock must not forget in a reset or a power cut. littlefs replaces a file whole or not at all."""

_PATH = "heatrig.state"


def load() -> "list[int]":
    """The trip, its input, the count of trips, and a ceiling on the wall in °C."""
    try:
        with open(_PATH) as file:
            numbers = [int(word) for word in file.read().split()]
    except (OSError, ValueError):
        numbers = []
    return numbers if len(numbers) == 4 else [0, 255, 0, 0]


def save(trip: int, trip_input: int, trips: int, ceiling_C: int) -> None:
    try:
        with open(_PATH, "w") as file:
            file.write(" ".join(str(number) for number in (trip, trip_input, trips, ceiling_C)))
    except OSError:
        pass  # a full or worn flash must not stop the scans, and the host remembers a trip too
