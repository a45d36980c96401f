from collections.abc import Iterator

import pytest

from egglogd import MISSING, Call, Client, Handle, ProgramError, Session
from egglogd.v1 import service_pb2 as pb

PROGRAM = """
(datatype* (M (Num i64) (Var String) (Mul M M) (Sum Ms)) (sort Ms (Vec M)))
(function size (M) i64 :merge new)
(rewrite (Mul x (Num 1)) x :name "unit")
(let $e (Mul (Var "a") (Num 1)))
(set (size $e) 3)
(Sum (vec-of $e))
(run 5)
"""


@pytest.fixture
def session(client: Client) -> Iterator[Session]:
    with client.create_session(PROGRAM) as session:
        yield session


def handle_of(session: Session, text: str) -> Handle:
    [handle] = session.evaluate(text).values
    assert isinstance(handle, Handle)
    return handle


def test_values_come_in_the_order_of_the_roots(session: Session) -> None:
    e = handle_of(session, "$e")
    found = session.evaluate(Call("size", e), "(Num 9)", Call("Var", "a"), "(+ 1 2)", e, cheapest=True)
    assert found.values == (3, MISSING, e, 3, e)
    assert (e.sort, found.classes[e].term, found.classes[e].cost) == ("M", Call("Var", "a"), 2)
    assert session.evaluate(e).classes[e].cost is None


def test_a_handle_serves_until_the_session_changes(session: Session) -> None:
    e = handle_of(session, "$e")
    assert session.extract(e).results[0].text == session.optimize(e).results[0].text == '(Var "a")'
    assert list(session.query("(= $it (Mul x _)) (= n (size x))", classes={"$it": e}, handles=True)) == [
        {"x": e, "n": 3}
    ]
    session.insert(let={"$kept": e})
    assert handle_of(session, "$kept") == handle_of(session, "$e")
    with pytest.raises(ProgramError) as caught:
        session.evaluate(e)
    assert caught.value.reason == "STALE_HANDLE"


def test_schema_rows_and_neighbourhoods(session: Session) -> None:
    e = handle_of(session, "$e")
    assert [table.name for table in session.schema().tables] == ["Num", "Var", "Mul", "Sum", "size"]
    assert [(row.table, row.args) for row in session.rows("Sum", "size")] == [
        ("Sum", (Call("vec-of", e),)),
        ("size", (e,)),
    ]
    page = session.list_rows(offset=4)
    assert ([row.value for row in page.rows], page.total) == ([3], 5)

    around = session.explore(cheapest=True, omit_terms=True, max_classes=1, max_parents=1)
    root = around.classes[e]
    assert (around.values, root.globals, root.term, root.text) == ((e,), ("$e",), None, '(Var "a")')
    assert [(row.table, row.cost, row.best) for row in root.enodes] == [("Var", 2, True), ("Mul", 5, False)]
    assert ([row.table for row in root.parents], root.total_parents) == (["size"], 3)


def test_rows_reads_every_page(client: Client) -> None:
    with client.create_session("(relation n (i64)) (n 1) (rule ((n x) (< x 10001)) ((n (+ x 1)))) (run 20000)") as s:
        assert [row.args[0] for row in s.rows()] == list(range(1, 10002))


def test_a_run_can_be_traced_and_interrupted(session: Session) -> None:
    program = '(function t () i64 :merge (+ old new)) (rule () ((set (t) 1)) :naive :name "tick") (extract 1)'
    events = session.run_stream(program + "(run-schedule (saturate (run)))", options=pb.RunOptions(trace=True))
    while next(events).progress.iterations == 0:
        pass
    assert (session.interrupt(run_request_id="another"), session.interrupt()) == (0, 1)
    done = list(events)[-1].done
    assert done.stop_reason == pb.STOP_REASON_INTERRUPTED and done.stats.changed
    assert {rule.name: rule.matches for rule in done.stats.trace.rules}["tick"] == done.stats.iterations
