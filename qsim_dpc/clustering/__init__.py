"""Classical density peak clustering. It shares no code with the quantum side that it checks."""
