# A transport problem with losses. Every coefficient is a different float, read from a table of arcs.
set ARCS dimen 2;
param cost{ARCS};
param load{ARCS};
param yield{ARCS};
var x{ARCS} >= 0;
minimize total: sum{(i,j) in ARCS} cost[i,j] * x[i,j];
set SOURCES := setof{(i,j) in ARCS} i;
set SINKS := setof{(i,j) in ARCS} j;
s.t. supply{i in SOURCES}: sum{(i,j) in ARCS} load[i,j] * x[i,j] <= 10;
s.t. demand{j in SINKS}: sum{(i,j) in ARCS} yield[i,j] * x[i,j] >= 1;
end;
