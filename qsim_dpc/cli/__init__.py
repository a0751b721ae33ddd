"""The command line, one module to a command. Each imports what it needs only when it runs."""
