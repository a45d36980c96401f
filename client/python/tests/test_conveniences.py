"""Times, hints, and terms as values."""

import copy
import math
import pickle
import random
import subprocess
import sys
from datetime import timedelta

import pytest

import egglogd
from egglogd import Call, Client, Handle, Limits, ProgramError, Term
from egglogd.v1 import service_pb2 as pb

ENDLESS = "(relation n (i64)) (n 0) (rule ((n x)) ((n (+ x 1))))"


@pytest.mark.parametrize(
    ("time", "nanoseconds"),
    [(1.5, 15 * 10**8), (2, 2 * 10**9), (timedelta(milliseconds=3), 3 * 10**6), (1e-12, 1), (0, 0)],
)
def test_limits_take_numbers_and_timedeltas(time: float | timedelta, nanoseconds: int) -> None:
    limits = Limits(time=time, rows=5)
    assert (limits.time.ToNanoseconds(), limits.rows) == (nanoseconds, 5)
    assert pb.Limits(time=time, rows=5) == limits == pb.Limits(time=limits.time, rows=5)  # type: ignore[arg-type]


def test_a_limit_on_processors_reaches_the_server(client: Client) -> None:
    with client.create_session(ENDLESS) as session:
        assert session.run("(run 3)", limits=Limits(processors=1)).stats.iterations == 3
        with pytest.raises(egglogd.Error, match="negative"):
            session.run("(run 3)", limits=Limits(processors=-1))


def test_every_time_may_be_a_timedelta(client: Client) -> None:
    minute = timedelta(minutes=1)
    with client.create_session(ENDLESS, lifetime=minute, timeout=minute) as session:
        assert session.describe().lifetime.seconds == 60
        assert session.run("(run 1000000000)", limits=Limits(time=0.01)).stop_reason == pb.STOP_REASON_TIME_LIMIT
        assert session.run("(run 1)", limits=Limits(time=math.inf)).stop_reason == pb.STOP_REASON_COMPLETED
        assert session.extract("1", extractor=pb.EXTRACTOR_SHARING, sharing_time=minute).results[0].term == 1
        assert list(client.interact([], timeout=minute)) == []
    with pytest.raises(ValueError, match="NaN"):
        Limits(time=math.nan)


def test_an_error_shows_its_hint(client: Client) -> None:
    with pytest.raises(ProgramError) as caught:
        client.create_session("(datatype M (Num i64)) (Nun 1)")
    assert str(caught.value).endswith(f"unknown function Nun\n  {caught.value.diagnostic.hint}")
    assert "Num" in caught.value.diagnostic.hint


def test_calls_compare_and_hash_by_structure() -> None:
    leaves: list[Term] = [1, 1.0, True, "1", None, 0, False, math.nan, Handle("1"), Call("1"), Call("f", 1), -1, -2]
    for i, x in enumerate(leaves):
        for j, y in enumerate(leaves):
            assert (Call("g", Call("f", x)) == Call("g", Call("f", copy.deepcopy(y)))) == (i == j)
    assert {Call("f", float("nan"), sort="M"): 1}[Call("f", float("nan"))] == 1
    assert Call("f") != Call("f", None) != "(f ())"


def test_deep_and_shared_terms_compare_and_print() -> None:
    def tower(levels: int, width: int, leaf: Term) -> Term:
        for _ in range(levels):
            leaf = Call("f", *[leaf] * width)
        return leaf

    assert tower(20_000, 2, -1) == tower(20_000, 2, -1) != tower(20_000, 2, -2)  # The two have one hash.
    assert str(tower(20_000, 1, 0)) == "(f " * 20_000 + "0" + ")" * 20_000
    lines = str(tower(100, 2, 0)).splitlines()
    assert (len(lines), lines[0], lines[-1]) == (100, "(let $shared1 (f 0 0))", "(f $shared99 $shared99)")


def test_a_pickled_call_is_found_in_another_process() -> None:
    code = "import sys, pickle, egglogd; print(pickle.load(sys.stdin.buffer)[egglogd.Call('Var', 'a')])"
    assert subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps({Call("Var", "a"): 7})) == b"7\n"


def test_the_engine_reads_a_terms_text_as_that_term(client: Client) -> None:
    choose = random.Random(1).choice
    floats = [1.0, -2.5e-300, 1e22, 5e-324, math.inf, -math.inf, math.nan]
    strings = ["", 'a "b"', "\\n", "line\nbreak\t;(", "é☃"]

    def term(depth: int) -> Call:
        leaves = [Call("L", choose([0, -(2**63)]), choose(floats), choose(strings), choose([True, False]), None)]
        return Call("P", term(depth - 1), term(depth - 1)) if depth else choose([*leaves, Call("Nil")])

    terms = [term(3) for _ in range(20)]
    reply = client.optimize("(datatype M (Nil) (L i64 f64 String bool Unit) (P M M))", *map(str, terms))
    assert [result.term for result in reply.results] == terms
    assert str(Call("Add", Call("$x"), Call("Num", 1))) == "(Add $x (Num 1))"


def test_equal_calls_of_different_sorts_stay_apart(client: Client) -> None:
    program = "(sort A (Vec i64)) (sort B (Vec String)) (datatype M (Both A B))"
    root = Call("Both", Call("vec-empty", sort="A"), Call("vec-empty", sort="B"))
    assert client.optimize(program, root).results[0].term == root


def test_names_load_at_their_first_use() -> None:
    code = "import egglogd; print(egglogd.v1.service_pb2.Limits(rows=1).rows); from egglogd import *; print(Call('f'))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "1\n(f)\n"
    assert "Client" in dir(egglogd)
    assert not hasattr(egglogd, "nothing")


def test_format(client: Client) -> None:
    assert client.format("( f  1 )(g) ; é") == "(f 1)\n(g) ; é\n"
    with pytest.raises(ProgramError, match=r"a\.egg:1:1: this \( is never closed"):
        client.format("(f", name="a.egg")


def test_a_mistyped_global_in_a_query_is_a_warning(client: Client) -> None:
    with client.create_session("(datatype E (N i64)) (let $e (N 1))", language=pb.Language(proofs=True)) as session:
        with pytest.warns(egglogd.ProgramWarning, match=r"<query>:1:4: .* did you mean the global \$e"):
            assert len(list(session.query("(= $ee (N 1))"))) == 1
        with pytest.warns(egglogd.ProgramWarning, match=r"did you mean the global \$e") as issued:
            session.explain("(= $ee (N 1))")
        assert issued[0].filename == __file__


def test_a_cost_that_sharing_ignores_is_a_warning(client: Client) -> None:
    with client.create_session("(datatype E (N i64 :cost-by _0))") as session:
        with pytest.warns(egglogd.ProgramWarning, match="the :cost-by of N is ignored"):
            session.extract("(N 7)", extractor=pb.EXTRACTOR_SHARING)
        assert (
            "the :cost-by of N is ignored"
            in session.optimize("(N 7)", extractor=pb.EXTRACTOR_SHARING).warnings[0].message
        )


def test_verify(client: Client) -> None:
    rules = '(datatype E (Neg E)) (rewrite (Neg x) x :name "drop")'
    meanings = "(meaning E i64) (meaning (Neg a) (bvneg 64 a))"
    (rule,) = client.verify(rules + meanings).rules
    assert (rule.name, rule.verdict) == ("drop", "refuted")
    assert [(v.name, v.value) for v in rule.counterexample.values] == [("x", "1")]
    with client.create_session(rules) as session:
        assert session.verify().rules[0].verdict == "uncovered"
        assert "(check-sat)" in session.verify(meanings, queries=True).rules[0].query


def test_check(client: Client) -> None:
    findings = client.check('(include "lib") (r "a") (q)', name="a.egg", files={"lib": "(relation r (i64))"})
    assert [(f.file, f.column, f.severity, f.code) for f in findings] == [
        ("a.egg", 20, "error", "type"),
        ("a.egg", 26, "error", "unknown-name"),
    ]
    with client.create_session("(relation q ())") as session:
        assert session.check("(q)") == []
