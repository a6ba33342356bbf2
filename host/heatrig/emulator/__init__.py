"""The emulator: a thermal plant, chip models, board back ends and faults."""
