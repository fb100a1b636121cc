"""One thin module a command. Each imports what it needs only when it runs, so that `status` stays quick."""
