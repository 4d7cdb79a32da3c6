Optimal (within gap tolerance) - objective value 23.00000000
      0 x(a)                                 4                      -0
      1 x(a_rather_long_label)               0                    -0.4
      2 flow                               2.5                      -0
      3 off                                  0                    -2.5
      4 objective.constant                   1                       5
      5 _free                  -0.000357142857142857                      -0
