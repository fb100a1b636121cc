"""Says when each row was sampled, for CTG and ECG alike."""
