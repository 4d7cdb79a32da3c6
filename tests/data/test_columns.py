"""Which columns of a table hold the labels, and in which order."""

import re
from collections import namedtuple

import numpy as np
import pytest

from modelc.api.loading import Request, instantiate
from modelc.data.load import as_json
from modelc.support.errors import ModelError

N = "set N := 1..3; "
ARCS = N + "set S within N cross N; param cost{S};"
FREE = "set S dimen 2; param cost{S};"
SINGLE = "set S; param cost{S};"
MATRIX = N + "param cost{N, N};"
MIXED = "set PLANTS := 1..3; set MARKETS := 1..3; param cost{PLANTS, MARKETS};"
APART = "set P := {'a', 'b'}; set M := {'x', 'y'}; param cost{P, M};"
FLOW = N + "set S within N cross N; param cost{S}; var x{S} >= 0, <= 1; maximize z: sum{(1,j) in S} cost[1,j]*x[1,j];"


@pytest.fixture
def read(model_file):
    """The first row that `cost` gets from a table, or else the first member of S. Rows are separated by `/`."""

    def first_row(model, table, notices=None):
        name = "S" if "set S" in model else "cost"
        is_file = isinstance(table, str)
        source = f"{name}={model_file(table.replace('/', chr(10)), 't.csv')}" if is_file else {name: table}
        notify = (notices if notices is not None else []).append
        context = instantiate(Request(model_file(model), [source], notify=notify)).context
        data = as_json(context.dataset)
        return data.get("cost", data.get("S"))[0]

    return first_row


@pytest.mark.parametrize("model", [ARCS, FREE, MATRIX])
@pytest.mark.parametrize(
    "pair",
    [
        *("from,to", "src,dst", "source,target", "origin,destination", "tail,head", "tx,rx", "sender,receiver"),
        *("start,end", "From Node,To Node", "from_id,to_id", "srcNode,dstNode", "fromnode,tonode", "NODE_FROM,NODE_TO"),
        *("from_city,to_city", "source,to"),
    ],
)
def test_the_ends_of_an_arc_may_come_in_any_order(read, model, pair):
    first, second = pair.split(",")
    notices = []
    assert read(model, f"{pair},cost/1,2,5/3,1,7", notices) == [1, 2, 5] and not notices
    assert read(model, f"{second},{first},cost/2,1,5/1,3,7", notices) == [1, 2, 5]
    assert f"'{first}', '{second}', in this order" in notices[0]
    assert read(model, f"id,{second},{first},cost/1,2,1,5/2,1,3,7/3,3,1,4") == [1, 2, 5]


@pytest.mark.parametrize(
    ("model", "table", "expected"),
    [
        (N + "param cost{i in N, j in N};", "j,i,cost/2,1,5", [1, 2, 5]),
        (N + "param cost{j in N, i in N};", "i,j,cost/2,1,5", [1, 2, 5]),
        (N + "param cost{i in N, j in N};", "J,other,cost/2,1,5", [1, 2, 5]),
        (N + "param cost{i in N, j in N};", "v,j,i/5,2,1", [1, 2, 5]),
        (N + "param cost{i in N, j in N};", "from,to,j,i,cost/3,3,2,1,5", [1, 2, 5]),
        ("set S dimen 2; param cost{(i,j) in S};", "j,i,cost/2,1,5", [1, 2, 5]),
        (ARCS + "var x{(a,b) in S};", "b,a,cost/2,1,5", [1, 2, 5]),
        (FLOW, "j,i,cost/2,1,5", [1, 2, 5]),
        (MATRIX + "var x{i in N, j in N};", "j,i,cost/2,1,5", [1, 2, 5]),
        (MATRIX + "var x; minimize z: sum{i in N, j in N} cost[i,j] * x;", "j,i,cost/2,1,5", [1, 2, 5]),
        (MIXED + "var x{m in MARKETS};", "m,p,cost/2,1,5", [1, 2, 5]),
        (MIXED, "market,site,cost/2,1,5", [1, 2, 5]),
        (MIXED, "year,market,plant,cost/3,2,1,5", [1, 2, 5]),
        (MIXED, "Market ID,Plant ID,cost/2,1,5", [1, 2, 5]),
        (MIXED, "market,plant,cost,market_type/2,1,5,3", [1, 2, 5]),
        (N + "param cost{1..4, N};", "n,slot,cost/2,1,5", [1, 2, 5]),
        (N + "set K := 1..3; param cost{K, N, N};", "to,from,good,cost/3,2,1,5", [1, 2, 3, 5]),
        (N + "param cost{N, N, 1..3};", "slot,to,from,cost/3,2,1,5", [1, 2, 3, 5]),
        (N + "param cost{rx in N, tx in N};", "sender,receiver,cost/2,1,5", [1, 2, 5]),
        ("set DESTS := 1..2; set ORIGINS := 1..2; param cost{DESTS, ORIGINS};", "from,to,cost/2,1,5", [1, 2, 5]),
        (N + "set S{N};", "to,from/2,1/3,1", [1, [2, 3]]),
        (N + "set S{i in N};", "other,i/2,1/3,1", [1, [2, 3]]),
        (N + "set S{N} within N;", "id,from,to/1,1,2/2,1,3", [1, [2, 3]]),
        (N + "set K := 1..3; set S{K} within N cross N;", "to,from,k/3,2,1", [1, [[2, 3]]]),
        (FREE, "row,p,q,cost/1,3,2,5/2,1,3,7", [3, 2, 5]),
        (FREE, "arc_id,p,q,cost/A7,3,2,5/A9,1,3,7", [3, 2, 5]),
        (FREE, "#,p,q,cost/1,3,2,5/2,1,3,7", [3, 2, 5]),
        (FREE, "note,p,q,cost/old,3,2,5/new,1,3,7", [3, 2, 5]),
        (FREE, "kind,start,end,cost/a,3,2,5/b,1,3,7", [3, 2, 5]),
        (ARCS, "name,kind,from,to,cost/a,b,3,2,5", [3, 2, 5]),
        (ARCS, "row,to,from,cost/1,2,3,5", [3, 2, 5]),
        (SINGLE, "region,s_id,cost/a,3,5/b,1,7", [3, 5]),
        (SINGLE, "row,name,cost/1,a,5/2,b,7", ["a", 5]),
        ("set S; param cost{i in S};", "id,i,cost/1,3,5/2,1,7", [3, 5]),
        (N + "param cost{N};", "id,n,cost/1,3,5/2,1,7", [3, 5]),
        (MATRIX, "id,from,to,amount/1,3,2,5/2,1,3,7", [3, 2, 5]),
        (MATRIX, "amount,from,to/3,1,2", [1, 2, 3]),
        (MATRIX, "value,p,q/3,1,2", [1, 2, 3]),
    ],
)
def test_headings_choose_and_order_the_columns(read, model, table, expected):
    notices = []
    assert read(model, table, notices) == expected
    assert "ignored" in notices[-1] or any("read from" in notice for notice in notices)


@pytest.mark.parametrize(
    ("model", "table"),
    [
        *((SINGLE, f"{top},cost/a,x,5/b,y,7") for top in ("name,comment", "city,country", "id,name", "site,code")),
        (SINGLE, "id,cost/1,5/2,7"),
        (SINGLE, "id,name,cost/1,a,5/2,b,7"),
        (SINGLE, "id,age,cost/1,40,5/2,30,7"),
        (SINGLE, "year,season,cost/2020,wet,5/2021,dry,7"),
        (SINGLE, "job,start,end,cost/a,1,2,5/b,2,3,7"),
        (SINGLE + "var x{p in S};", "name,p,cost/a,3,5/b,2,7"),
        (N + "param cost{N};", "id,name,cost/1,a,5/2,b,7"),
        (N + "param cost{N};", "site,age,cost/1,40,5/2,30,7"),
        *((FREE, f"{top},cost/1,2,3,5/2,1,1,7") for top in ("from,to,note", "p,q,comment", "u,v,km", "node1,node2,km")),
        (FREE, "p,q,cost/2,1,5"),
        (FREE, "id,slot,cost/2,1,5"),
        (FREE, "id,slot,note,cost/1,2,x,5/2,1,y,7"),
        (FREE, "id,slot,cost,weight/1,2,5,3/2,1,7,4"),
        (FREE, "plant,market,km,cost/a,x,10,5/b,y,20,7"),
        (FREE, "p,q,km,cost/1,2,1.5,5/2,1,2.5,7"),
        (FREE, "line,stop,km,cost/a,x,10,5/b,y,20,7"),
        (FREE, "id,slot,km,cost/1,2,1.5,5/2,1,2.5,7"),
        (N + "set S within N; param cost{S};", "s,n,cost/1,2,5"),
        (MIXED + "var x{p in MARKETS, q in MARKETS};", "p,q,cost/2,1,5"),
        ("set HUBS := 1..2; set NODES := 1..2; param cost{HUBS, NODES};", "from_node,to_node,cost/2,1,5"),
        (FREE, "target,weapon,cost/2,1,5"),
        (FREE, "from,to,start,end,cost/1,2,8,9,5"),
        (FREE, "from_id,to_id,from_name,to_name,cost/1,2,a,b,5"),
        (ARCS, "from,to,n,cost/1,2,3,5"),
        (ARCS, "p,q,km,cost/1,2,30,5/2,1,40,7"),
        (ARCS + "var x{N}; s.t. c{i in N}: sum{(j,i) in S} x[j] >= 1;", "i,j,cost/2,1,5"),
        (ARCS + "var x{(i,j) in S}; var y{(j,i) in S};", "i,j,cost/2,1,5"),
        (N + "param cost{t in 1..3, i in N};", "i,j,cost/2,1,5"),
        (APART, "to,from,cost/a,x,5"),
        (APART, "job,machine,from,to,cost/a,x,1,2,5"),
    ],
)
def test_the_first_columns_are_the_labels_where_nothing_speaks_against_it(read, model, table):
    top, row = (line.split(",") for line in table.split("/")[:2])
    *labels, value = map(str, read(model, table))
    assert labels == row[: len(labels)] and value == row[top.index("cost")]


def test_a_set_of_predecessors_is_subscripted_by_the_end_of_the_arc(model_file):
    table = model_file("to,from\n1,2\n1,3\n", "PRED.csv")
    dataset = instantiate(Request(model_file(N + "set PRED{N} within N;"), [table])).context.dataset
    assert as_json(dataset) == {"PRED": [[1, [2, 3]]]}


@pytest.mark.parametrize(
    ("model", "table", "meant", "cause"),
    [
        (FREE, "p,q,r,cost/1,2,3,5/2,3,1,7", [1, 2], "('p', 'q') or ('q', 'r') or ('p', 'r')"),
        (FREE, "p,q,r,cost/a,b,c,5/a,b,d,7", [2, 0], "may be in the columns"),
        (FREE, "src,dst,from,to,cost/1,2,3,1,5", [2, 3], "('src', 'dst') or ('from', 'to')"),
        (FREE, "job,machine,start,end,cost/a,b,1,2,5", [0, 1], "('job', 'machine') or ('start', 'end')"),
        (ARCS, "p,q,r,cost/1,2,3,5/2,3,1,7", [2, 1], "may be in the columns"),
        (ARCS + "var x{(i,j) in S}; var y{(j,i) in S};", "j,i,cost/2,1,5", [1, 0], "both orders"),
        (N + "param cost{i in N, j in N};", "j,to,cost/2,1,5", [1, 0], "both name the second label"),
        (N + "param cost{i in N, j in N};", "p,q,r,cost/1,2,3,5", [2, 0], "may be in the columns"),
        (MIXED, "to,from,cost/2,1,5", [1, 0], "('to', 'from') or ('from', 'to')"),
        (MIXED, "plant,plants,cost/2,1,5", [1, 0], "the same label"),
        (APART, "to,from,cost/x,a,5", [1, 0], "may be in the columns"),
        (SINGLE, "rank,site,cost/1,3,5/2,1,7", [1], "('rank') or ('site')"),
        (N + "param cost{N};", "id,site,cost/1,3,5/2,1,7", [1], "('id') or ('site')"),
    ],
)
def test_a_reading_in_doubt_is_refused_and_the_hint_settles_it(read, model, table, meant, cause):
    with pytest.raises(ModelError) as error:
        read(model, table)
    assert cause in error.value.message and error.value.place.endswith("t.csv:1")
    names = re.match(r"give the headings? '?(.*?)'? to the", error.value.hint)[1].split(", ")
    top, *rows = (line.split(",") for line in table.split("/"))
    for column, name in zip(meant, names, strict=True):
        top[column] = name
    mended = read(model, "/".join(map(",".join, [top, *rows])))
    assert list(map(str, mended)) == [*(rows[0][column] for column in meant), "5"]


@pytest.mark.parametrize(
    ("table", "status", "printed"),
    [
        ("to,from,cost/2,1,5/1,3,7", 0, '"objective": 5'),
        ("id,from,to,cost/1,1,2,5/2,3,1,7/3,1,3,4", 0, '"objective": 9'),
        ("p,q,r,cost/1,1,2,5/2,3,1,7/3,1,3,4", 2, "may be in the columns"),
    ],
)
def test_solving_a_flow(cli, model_file, table, status, printed):
    run = cli("solve", model_file(FLOW), "-d", model_file(table.replace("/", "\n"), "S.csv"), "--json")
    assert run.status == status and printed.replace(" ", "") in (run.out + run.err).replace(" ", "")


def test_the_fields_of_records_are_headings(read):
    notices = []
    assert read(MATRIX, [namedtuple("Row", "cost dst src")(5, 2, 1)], notices) == [1, 2, 5]
    assert "'src', 'dst', 'cost'" in notices[0]
    assert read(FREE, np.array([(2, 1)], [("to", int), ("from", int)])) == [1, 2]
    assert read(FREE, [namedtuple("Row", "p q")(2, 1)]) == [2, 1]
    with pytest.raises(ModelError, match="may be in the columns"):
        read(MIXED, [namedtuple("Row", "dst src cost")(2, 1, 5)])
    with pytest.raises(ModelError, match="fields dst, src"):
        read(FREE, [namedtuple("Row", "dst src")(2, 1), (1, 3)])
    with pytest.raises(ModelError, match="takes a list of rows"):
        read(MATRIX, [{"to": 2, "from": 1, "cost": 5}])
