# Solution for model gain
# Objective value = 23
x(a) 4
x(a_rather_long_label) 0
flow 2.5
off 0
objective.constant 1
_free -3.5714285714285720e-04
