"""Files to a CTG or an ECG, in five stages: containers, columns, roles, timeline and signal."""
