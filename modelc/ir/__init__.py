"""The expanded model: columns, rows and nonlinear definitions, as arrays."""
