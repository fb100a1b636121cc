"""The operating system as the daemon and the commands meet it: clocks, systemd and the control socket."""
