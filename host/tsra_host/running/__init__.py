"""Running a scenario: on the emulator with processes and boards, or on the engine."""
