"""What ports, files and the simulator all produce: 4 Hz samples, the gestation and the options."""
