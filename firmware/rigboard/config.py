"""What the host tells the board about the rig. Until it has, the heater cannot be permitted."""

SHORTEST_PERIOD_MS = 1000  # bounds the backlog that five minutes need
LONGEST_PERIOD_MS = 10_000

FIELDS = 11
UNSET = [0, 0xFF, 0, 0, 0, 0, 0, 0, 0, 0, 0]


class Config:
    def __init__(self, values: "list[int]") -> None:
        self.id = values[0] & 0xFFFF
        self.addresses = values[1] & 0xFF or 0xFF
        self.period_ms = min(max(values[2], SHORTEST_PERIOD_MS), LONGEST_PERIOD_MS)
        # Two halves, so that each stays a small integer.
        self.walls = bytes(values[3 + n // 20] >> n % 20 & 1 for n in range(40))
        self.limit_quarters = values[5]
        self.min_walls = max(1, values[6])
        self.min_flow_mPa = values[7]  # 0: the run has no flow to guard
        self.min_power_code = values[8]  # 0: count the heater as on whenever it is permitted
        self.answer_s = values[9]
        self.silence_s = values[10]
