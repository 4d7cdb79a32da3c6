* Written by modelc 0.1.0 from plan.wlm
* seed: 1
* eps: 0.05
* objective: maximize, written negated: the optimum of the model is minus that of this file
NAME plan FREE
ROWS
 N gain
 L cap
 G a_long_range_name
 E f
COLUMNS
 MARKER 'MARKER' 'INTORG'
 x(a) gain -2
 x(a) cap 1
 x(a) a_long_range_name 1
 x(a_rather_long_label) gain -1.1
 x(a_rather_long_label) cap 1
 MARKER 'MARKER' 'INTEND'
 flow gain -4
 flow cap 3
 flow a_long_range_name -1
 flow f 0.00014285714285714287
 off gain 1
 off cap 1
 _free f 1
 objective.constant gain -5
RHS
 RHS cap 11.5
 RHS a_long_range_name 1
RANGES
 RNG a_long_range_name 1.3333333333000001
BOUNDS
 FX BND objective.constant 1
 FR BND _free
 LO BND x(a) 0
 LO BND x(a_rather_long_label) 0
 UP BND x(a) 9
 UP BND x(a_rather_long_label) 9
ENDATA
