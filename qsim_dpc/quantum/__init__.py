"""The simulator, in four floors, each of which imports only from those below it.

1. `algorithms`: one to a file, with its public function and its result.
2. `drivers`: they hold the table, run an algorithm on an engine, and charge for it.
3. `engines`, which measure, and `laws`, which compute costs and budgets.
4. `protocol`, `oracle`, `ledger`, `account` and the other files here: what all the others speak of.
"""
