Optimal - objective value -23.00000000
      0 x(a)                                 4             -0.66666667
      1 x(a_rather_long_label)               0              0.23333333
      2 flow                               2.5                       0
      3 off                                  0               2.3333333
      4 _free                   -0.00035714286                       0
      5 objective.constant                   1                      -5
