"""Everything that knows about radios. The compiler imports nothing from here."""
