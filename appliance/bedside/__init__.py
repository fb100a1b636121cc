"""The recording's state machine: samples, presses and time in; records and panel state out. No I/O."""
