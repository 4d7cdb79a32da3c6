\ Written by modelc 0.1.0 from plan.wlm
\ seed: 1
\ eps: 0.05
\ objective: maximize, with its own sign
Maximize
 gain: + 2 x(a) + 1.1 x(a_rather_long_label) + 4 flow - off
 + 5 objective.constant
Subject To
 cap: + x(a) + x(a_rather_long_label)
 + 3 flow + off <= 11.5
 a_long_range_name: + x(a) - flow >= 1
 f: + 0.00014285714285714287 flow + _free = 0
 a_long_range_name.up: + x(a) - flow <= 2.3333333333
Bounds
 _free free
 objective.constant = 1
 0 <= x(a) <= 9
 0 <= x(a_rather_long_label) <= 9
Generals
 x(a)
 x(a_rather_long_label)
End
