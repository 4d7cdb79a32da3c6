Feasible solution - objective 0.0
0 x(a) 4.0 -2.0
1 flow 2.5 -4.0
2 _free -0.0003571428571428571 0.0
3 objective.constant 1.0 -5.0
