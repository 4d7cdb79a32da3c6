"""The benchmark models in Pyomo. Usage: with_pyomo.py dense N OUT | distinct ARCS.csv OUT"""

import csv
import sys
from collections import defaultdict

import pyomo.environ as pyo

name, argument, out = sys.argv[1:]
m = pyo.ConcreteModel()
if name == "dense":
    m.I = pyo.RangeSet(int(argument))
    m.x, m.y = pyo.Var(m.I, m.I), pyo.Var(m.I, m.I)
    m.gap = pyo.Constraint(m.I, m.I, rule=lambda m, i, j: m.x[i, j] - m.y[i, j] >= i - 1)
    m.floor = pyo.Constraint(m.I, m.I, rule=lambda m, i, j: m.x[i, j] + m.y[i, j] >= 0)
    m.cost = pyo.Objective(expr=pyo.quicksum(2 * m.x[k] + m.y[k] for k in m.x))
else:
    with open(argument, newline="") as table:
        arcs = {(int(i), int(j)): tuple(map(float, rest)) for i, j, *rest in list(csv.reader(table))[1:]}
    leaving, entering = defaultdict(list), defaultdict(list)
    for arc in arcs:
        leaving[arc[0]].append(arc)
        entering[arc[1]].append(arc)
    m.x = pyo.Var(list(arcs), bounds=(0, None))
    m.supply = pyo.Constraint(list(leaving), rule=lambda m, i: sum(arcs[a][1] * m.x[a] for a in leaving[i]) <= 10)
    m.demand = pyo.Constraint(list(entering), rule=lambda m, j: sum(arcs[a][2] * m.x[a] for a in entering[j]) >= 1)
    m.total = pyo.Objective(expr=pyo.quicksum(values[0] * m.x[arc] for arc, values in arcs.items()))
m.write(out)
