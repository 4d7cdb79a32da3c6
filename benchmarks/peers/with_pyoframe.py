"""The benchmark models in pyoframe. Usage: with_pyoframe.py dense N OUT | distinct ARCS.csv OUT"""

import sys

import polars as pl
import pyoframe as pf

name, argument, out = sys.argv[1:]
model = pf.Model("highs")
if name == "dense":
    members = range(1, int(argument) + 1)
    i, j = pf.Set(i=members), pf.Set(j=members)
    model.x, model.y = pf.Variable(i, j), pf.Variable(i, j)
    least = pf.Param(pl.DataFrame({"i": members, "least": [member - 1 for member in members]}))
    model.gap = model.x - model.y >= least.over("j")
    model.floor = model.x + model.y >= 0
    model.minimize = (2 * model.x + model.y).sum()
else:
    arcs = pl.read_csv(argument)
    cost, load, gain = (pf.Param(arcs.select("i", "j", column)) for column in ("cost", "load", "yield"))
    model.x = pf.Variable(arcs.select("i", "j"), lb=0)
    model.supply = (load * model.x).sum("j") <= 10
    model.demand = (gain * model.x).sum("i") >= 1
    model.minimize = (cost * model.x).sum()
model.write(out)
