"""Drivers hold the table, and run an algorithm on an engine. `trial` alone charges the ledger."""
