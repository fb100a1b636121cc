"""Panel state -> picture and lamps; back ends for hardware and terminal."""
