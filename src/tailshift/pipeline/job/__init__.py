"""One job of a run: what it is given, how it starts and what it asks of the machine."""
