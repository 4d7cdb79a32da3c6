"""Parameter sweeps: a TOML file in; jobs, results, tables and figures out."""
