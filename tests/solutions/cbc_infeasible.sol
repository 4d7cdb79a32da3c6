Infeasible - objective value -3.00000000
**       0 x(a)                                -1                       0
      1 x(a_rather_long_label)               0                     0.9
      2 flow                                 0                       2
      3 off                                  0                       3
      4 _free                                0                       0
      5 objective.constant                   1                      -5
