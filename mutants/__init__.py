"""`make mutants`: spoils the code that decides, a line at a time, and names each change that no test notices."""
