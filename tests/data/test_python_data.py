"""Arrays and frames as data. Each must give the same values as the plain rows that it stands for."""

import collections
import datetime
import itertools
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import modelc

SETS = {"P": ["seattle", "diego"], "M": ["ny", "chicago", "topeka"]}
HEAD = "set P; set M; var x; minimize z: x; s.t. c: x >= 0;"
GRID = np.array([[2.5, 1.234, 1e-13], [0, -1.8, 1.4]])
COST = dict(zip(itertools.product(*SETS.values()), GRID.ravel().tolist()))
MATRIX = pd.DataFrame(GRID, index=SETS["P"], columns=SETS["M"])
LONG = pd.DataFrame([(*key, value) for key, value in COST.items()], columns=["p", "m", "cost"])


def values(declarations, name="cost", notices=None, **data):
    notify = (notices if notices is not None else []).append
    return modelc.compile(text=f"{declarations}; var y >= 0;", data=data, notify=notify).param(name)


@pytest.mark.parametrize(
    "given",
    [
        modelc.dense(GRID),
        modelc.dense(GRID.tolist()),
        modelc.dense(np.asfortranarray(GRID)),
        modelc.dense(sparse.csr_array(GRID)),
        modelc.dense(MATRIX),
        MATRIX,
        MATRIX.T,
        MATRIX.iloc[::-1, ::-1],
        MATRIX.reset_index(),
        MATRIX.astype(object),
        MATRIX.astype("Float64"),
        MATRIX.stack(),
        MATRIX.T.rename_axis(index="m", columns="p").stack(),
        LONG,
        LONG[["cost", "m", "p"]],
        LONG.sample(frac=1, random_state=1),
        LONG.assign(note="x").set_axis(range(0, 60, 10)),
        LONG.rename(columns={"cost": "value"}),
        LONG.astype({"p": "category"}),
        LONG.set_index(["m", "p"]),
        LONG.set_index("p", drop=False),
        LONG.pivot(index="m", columns="p", values="cost"),
        pd.DataFrame(LONG.to_numpy()),
        pl.DataFrame(LONG.to_dict("list")),
        pl.DataFrame(LONG[["m", "cost", "p"]].to_dict("list")).lazy(),
        pl.DataFrame(LONG.to_dict("list")).pivot("m", index="p", values="cost"),
    ],
    ids=lambda given: type(given).__name__,
)
def test_every_shape_of_a_table_gives_the_same_param(given):
    assert values("set P; set M; param cost{p in P, m in M}", **SETS, cost=given) == COST


@pytest.mark.parametrize(
    "given",
    [
        np.array([5, 6, 7]),
        [5, 6, 7],
        range(5, 8),
        pl.Series([5, 6, 7]),
        pd.Series({"topeka": 7, "ny": 5, "chicago": 6}),
    ],
)
def test_a_vector_follows_the_order_of_its_set_and_a_series_its_labels(given):
    assert values("set M; param cost{M}", M=SETS["M"], cost=given) == {("ny",): 5, ("chicago",): 6, ("topeka",): 7}


@pytest.mark.parametrize(
    "kind", [pd.Index, pd.Series, pl.Series, np.array, pd.Categorical, lambda m: pd.Series(m).unique()]
)
def test_a_set_keeps_its_order_and_its_text(kind):
    assert modelc.compile(text="set M; var x{M};", data={"M": kind(["7", "007", "a"])}).members("M") == [
        ("7",),
        ("007",),
        ("a",),
    ]


def test_a_frame_gives_a_set_with_its_params():
    nodes = pd.DataFrame({"px": [1.5, 2], "on": [True, False]}, index=pd.to_datetime(["2024-05-17", "2024-05-18"]))
    text = "set N; param px{N}; param on{N} binary"
    assert values(text, "on", N=nodes) == {("2024-05-17",): 1, ("2024-05-18",): 0}
    assert values(text, "px", N=nodes.index, px=nodes["px"], on=nodes["on"].to_numpy())[("2024-05-17",)] == 1.5
    arcs = pd.DataFrame({"to": [2, 3], "from": [1, 1], "cost": [7, 8]})
    for given in (arcs, arcs.set_index(["to", "from"]), pl.DataFrame(arcs.to_dict("list"))):
        assert values("set A dimen 2; param cost{A}", A=given) == {(1, 2): 7, (1, 3): 8}
    index = pd.MultiIndex.from_frame(arcs[["to", "from"]])
    assert values("set A dimen 2; param cost{A}", A=index, cost=np.array([7, 8])) == {(1, 2): 7, (1, 3): 8}
    near = arcs.groupby("from")["to"].apply(list)
    assert values("set NEAR{1..1}; param cost := card(NEAR[1])", NEAR=near) == {(): 2}


DAYS = pd.to_datetime(["2024-05-17 00:00", "2024-05-18 09:30"])
BY_DAY = {("2024-05-17",): 3, ("2024-05-18 09:30:00",): 4}


@pytest.mark.parametrize(
    "days",
    [
        list(DAYS),
        [datetime.date(2024, 5, 17), datetime.datetime(2024, 5, 18, 9, 30)],
        DAYS.to_numpy().astype("M8[ns]"),
        DAYS.to_numpy().astype("M8[m]"),
        list(DAYS.to_numpy()),
        DAYS.to_pydatetime(),
        pl.Series(DAYS.to_pydatetime().tolist()),
    ],
)
def test_a_date_is_the_same_label_wherever_it_stands(days):
    text = "set D; param cost{D}"
    records = np.array(list(zip(DAYS.to_numpy(), [3, 4])), [("day", "M8[ns]"), ("cost", "f8")])
    for cost in (dict(zip(days, [3, 4])), list(zip(days, [3, 4])), pd.Series([3, 4], DAYS), records):
        assert values(text, D=days, cost=cost) == BY_DAY
    assert list(values("param cost{1..2} symbolic", cost=days).values()) == [day for (day,) in BY_DAY]
    model = "set D; param cost{D}; var x{d in D, 1..1} >= cost[d]; minimize z: sum{d in D} x[d,1];"
    result = modelc.solve(text=model, data={"D": days, "cost": np.array([0, 4])}, solver="highs")
    assert [result.value("x", days[0], 1), result.value("x", (days[1], 1))] == [0, 4]
    with pytest.raises(KeyError, match="'2024-05-19' is not in D"):
        result.value("x", datetime.date(2024, 5, 19), 1)


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2024-01", periods=2, freq="M"),
        pd.to_timedelta([90, 1500], "min"),
        DAYS.tz_localize("UTC"),
        pd.to_datetime([1, 2], unit="ns") + pd.Timedelta(hours=1),
        pd.Index([datetime.time(9, 30), datetime.time(10)]),
    ],
)
def test_other_times_are_spelt_alike_in_an_index_a_list_and_an_array(index):
    found = [
        values("set D; param cost{D}", D=own, cost=pd.Series([3, 4], index)) for own in (list(index), index.to_numpy())
    ]
    assert found[0] == found[1] and list(found[0].values()) == [3, 4]
    assert all(isinstance(label, str) for (label,) in found[0])


def test_an_index_of_tuples_is_read_as_a_multiindex():
    text = "set A dimen 2; param cost{A}"
    expected = {(1, "b"): 7, (2, "c"): 8}
    arc = collections.namedtuple("arc", "dst src")
    for index in (
        pd.Index(list(expected), tupleize_cols=False),
        pd.Index(list(expected), tupleize_cols=False, name="arc"),
        pd.Index([arc("b", 1), arc("c", 2)], tupleize_cols=False),
        pd.Index([("b", 1), ("c", 2)], tupleize_cols=False, name=("to", "from")),
    ):
        assert values(text, A=pd.DataFrame({"cost": [7, 8]}, index)) == expected
        assert values(text, A=index, cost=pd.Series([7, 8], index)) == expected


def test_dense_over_computed_sparse_and_narrowed_domains():
    cube = np.arange(24.0).reshape(2, 3, 4)
    found = values("param n := 3; param cost{0..1, 1..n, {'a', 'b', 'c', 'd'}}", cost=modelc.dense(cube))
    assert found == {(i, j + 1, "abcd"[k]): cube[i, j, k] for i, j, k in np.ndindex(cube.shape)}
    square = np.array([[np.nan, 1, 2], [3, np.nan, 4], [5, 6, np.nan]])
    off_diagonal = {(i + 1, j + 1): square[i, j] for i in range(3) for j in range(3) if i != j}
    assert values("param cost{i in 1..3, j in 1..3: i != j}", cost=modelc.dense(square)) == off_diagonal
    assert values("param cost{1..3, 1..3} default 9", cost=modelc.dense(square))[2, 2] == 9
    assert values("param cost{1..2} default 9", cost=np.ma.array([1, 2], mask=[0, 1])) == {(1,): 1, (2,): 9}
    assert values("param cost{i in 1..3, j in i+1..3}", cost=np.array([7, 8, 9])) == {(1, 2): 7, (1, 3): 8, (2, 3): 9}
    assert values("param cost{i in 1..4: i > 2}", cost=np.array([7, 8])) == {(3,): 7, (4,): 8}
    assert values("param cost{1..2} symbolic", cost=["a", 3]) == {(1,): "a", (2,): 3}
    assert values("param cost{1..2, 1..1} binary", cost=modelc.dense([[True], [False]])) == {(1, 1): 1, (2, 1): 0}
    assert values("param n{1..1}; param cost{1..n[1]}", n=np.array([2]), cost=np.array([4, 5])) == {(1,): 4, (2,): 5}


def test_a_bare_2d_array_still_means_rows():
    rows = np.array([[1, 2, 3], [2, 1, 1], [3, 3, 2]])
    assert values("param cost{1..3, 1..3} default 0", cost=rows)[1, 2] == 3


def test_a_generator_takes_its_set_from_arrays():
    data = {"px": np.array([0, 20, 40.0]), "py": np.zeros(3)}
    model = modelc.compile("opt_fd", data=data, defines={"F": 1})
    assert model.param("px") == {(1,): 0, (2,): 20, (3,): 40}


SQUARE = "set N := 0..2; param cost{N, N} default 0"


@pytest.mark.parametrize(
    ("declarations", "data", "words"),
    [
        ("set P; set M; param cost{P, M}", {**SETS, "cost": modelc.dense(GRID.T)}, "2 by 3 values, not 3 by 2"),
        ("set P; set M; param cost{P, M}", {**SETS, "cost": GRID.ravel()}, "2 by 3 values, not 6"),
        ("set P; set M; param cost{M, P}", {**SETS, "cost": GRID.T}, "modelc.dense"),
        ("set P; set M; param cost{P, M}", {**SETS, "cost": GRID}, "modelc.dense"),
        ("set P; set M; param cost{P, M}", {**SETS, "cost": MATRIX.rename(columns={"ny": "NYC"})}, "no label NYC"),
        ("set P; set M; param cost{P, M}", {**SETS, "cost": pd.concat([LONG, LONG])}, "duplicate data"),
        ("set P; set M; param cost{P, M}", {**SETS, "cost": LONG.assign(cost=np.nan)}, "row 1: error: column 'cost'"),
        ("param cost{1..2, 1..2}", {"cost": pd.DataFrame(np.ones((2, 2)))}, "modelc.dense(values) goes by position"),
        (SQUARE, {"cost": pd.DataFrame([[0, 1, 2], [1, 2, 0], [2, 0, 1]])}, "may be a matrix"),
        ("param cost{1..2}", {"cost": pd.Series([5, 6])}, "goes by its labels"),
        ("param cost{1..2}", {"cost": np.array([1, np.nan])}, "cost[2] is missing"),
        ("param cost{1..2}", {"cost": np.array(["a", "b"])}, "not a number"),
        ("param cost{1..2}", {"cost": np.array([1j, 2])}, "not a number"),
        ("param cost{1..2} >= 0", {"cost": np.array([1, -1])}, "entry 2: error: cost[2] = -1"),
        ("param cost{1..2} default 0", {"cost": [1, 0.5]}, "may be one row"),
        ("set S; set T := S; param cost{T}", {"S": {"b", "a"}, "cost": np.ones(2)}, "has no order"),
        ("set S; param cost{S}", {"cost": np.ones(2)}, "no value for S"),
        ("set S; param cost{S}", {"S": pd.DataFrame({"s": [[1]], "cost": [1]})}, "not a list"),
        ("set S; param cost{S}", {"S": pd.Index(["a", None])}, "not a label"),
        ("set S; param cost{S}", {"S": pd.DataFrame({"s": [1], "cost": [1]}), "cost": {1: 2}}, "already given"),
        ("param cost", {"cost": np.ones(2)}, "scalar"),
        ("set S; param cost{S}", {"S": [pd.NaT]}, "NaT in 'S' is not a label"),
        ("param cost{1..2}", {"cost": DAYS.to_numpy().astype("M8[ns]")}, "not a number"),
        ("param cost{1..2} symbolic", {"cost": np.array(["2024-05-17", "NaT"], "M8[D]")}, "cost[2] is missing"),
        (SQUARE, {"cost": pd.Series([1, 2], pd.Index([(0, 1), 2], tupleize_cols=False))}, "row 2: error: the index"),
    ],
)
def test_what_cannot_be_placed_is_refused(declarations, data, words):
    with pytest.raises(modelc.ModelError, match=re.escape(words)):
        values(declarations, **data)


def test_a_frame_without_a_name_is_refused():
    with pytest.raises(modelc.ModelError, match="NAME"):
        modelc.compile(text=HEAD, data=LONG)
