"""The benchmark models in linopy. Usage: with_linopy.py dense N OUT | distinct ARCS.csv OUT"""

import sys

import linopy
import pandas as pd
import xarray as xr

name, argument, out = sys.argv[1:]
model = linopy.Model()
if name == "dense":
    i, j = (pd.RangeIndex(1, int(argument) + 1, name=index) for index in "ij")
    x, y = (model.add_variables(coords=[i, j], name=variable) for variable in "xy")
    model.add_constraints(x - y >= xr.DataArray(i - 1, coords=[i]), name="gap")
    model.add_constraints(x + y >= 0, name="floor")
    model.add_objective((2 * x + y).sum())
else:
    arcs = pd.read_csv(argument, index_col=["i", "j"]).to_xarray()
    x = model.add_variables(lower=0, coords=[arcs.indexes["i"], arcs.indexes["j"]], name="x")
    model.add_constraints((x * arcs["load"]).sum("j") <= 10, name="supply")
    model.add_constraints((x * arcs["yield"]).sum("i") >= 1, name="demand")
    model.add_objective((x * arcs["cost"]).sum())
model.to_file(out, progress=False)
