"""Which strategies there are, which of them may run, and when."""
