"""The nonlinear operators, a class for each."""
