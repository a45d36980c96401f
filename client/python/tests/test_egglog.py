"""The adapter for egglog-python. That project's own tests, which egglog-suite runs, cover its language."""

# mypy: disable-error-code="empty-body,no-untyped-def,no-untyped-call,arg-type"
from __future__ import annotations

import gc
import json
import random
import re
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import egglog as e
import pytest
from egglog import EGraph, bindings, i64, i64Like
from egglog.bindings import EggSmolError

import egglogd
import egglogd.egglog
from egglogd.egglog._connections import Connection
from egglogd.egglog._egraph import NativeEGraph


class Num(e.Expr):
    def __init__(self, value: i64Like) -> None: ...
    @classmethod
    def named(cls, name: e.StringLike) -> Num: ...
    def __add__(self, other: Num) -> Num: ...
    def __mul__(self, other: Num) -> Num: ...


@e.function
def size(x: Num) -> i64: ...


x, y = e.vars_("x y", Num)
n = e.var("n", i64)
count = e.relation("count", i64)
ENDLESS = e.ruleset(e.rule(count(n)).then(count(n + 1))).saturate()


@pytest.fixture(autouse=True)
def private_engine():
    egglogd.egglog.use()


@pytest.fixture
def calls(monkeypatch) -> list[str]:
    """The methods that are called from now on."""
    methods, call = list[str](), Connection.call

    def noting(self, method, *rest):
        methods.append(method)
        return call(self, method, *rest)

    monkeypatch.setattr(Connection, "call", noting)
    return methods


def native(*actions: Any, **options: Any) -> EGraph:
    """Returns an e-graph like one that was created before use()."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bindings, "EGraph", NativeEGraph)
        return EGraph(*actions, **options)


def python(code: str) -> str:
    return subprocess.check_output([sys.executable, "-c", code], text=True, timeout=120)


def test_the_manuals_example_prints_what_it_shows_without_loading_grpc():
    page = (Path(__file__).parents[3] / "docs" / "egglog-python.md").read_text()
    code, shown = re.findall(r"```(?:python|text)\n(.*?)```", page, re.DOTALL)
    probe = "import sys; print('grpc' in sys.modules, type(egraph._egraph).__module__)"
    assert python(code + probe) == shown + "False egglogd.egglog._egraph\n"


@pytest.mark.parametrize("version", ["13.2.0", "15.0.0", "140.0"])
def test_another_major_version_is_refused_by_name(version, tmp_path, monkeypatch):
    (info := tmp_path / f"egglog-{version}.dist-info").mkdir()
    (info / "METADATA").write_text(f"Name: egglog\nVersion: {version}\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match=f"supports egglog-python 14, but {version} is installed"):
        egglogd.egglog.use()


def test_a_missing_egglog_python_is_named(monkeypatch):
    monkeypatch.setattr(sys, "path", [folder for folder in sys.path if "site-packages" not in folder])
    with pytest.raises(ImportError, match="not installed; run pip install 'egglog==14"):
        egglogd.egglog.use()


@pytest.mark.parametrize("options", [{"key": "k"}, {"target": ""}, {"target": "localhost:1", "memory": "1GiB"}])
def test_options_that_do_not_go_together_are_refused(options):
    with pytest.raises(ValueError, match="target|memory"):
        egglogd.egglog.use(**options)


@pytest.mark.parametrize("transcript", [False, True])
def test_declarations_terms_and_rules_go_in_a_few_requests(calls, transcript):
    tables = [e.relation(f"table{i}", Num) for i in range(50)]
    egraph = EGraph(save_egglog_string=transcript)
    for i, table in enumerate(tables):
        egraph.register(table(egraph.let(f"term{i}", Num(i) + Num(1))))
    assert calls == []
    egraph.run(e.ruleset(*(e.rule(table(x)).then(count(i)) for i, table in enumerate(tables))))
    assert len(calls) <= 2
    assert egraph.function_size(count) == 50


@pytest.mark.parametrize("created", [False, True])
@pytest.mark.parametrize("arrived", [False, True])
def test_commands_that_waited_take_effect_once_if_their_request_is_interrupted(monkeypatch, created, arrived):
    egraph, call = bindings.EGraph(), Connection.call
    if created:
        egraph.parse_and_run_program("(check)")
    egraph.parse_and_run_program("(relation r (i64)) (r 1) (push) (r 2)")

    def interrupted(self, method, request, reply):
        assert "(r 2)" in request.program and "(r (+ 1 2))" in request.program
        if arrived:
            call(self, method, request, reply)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Connection, "call", interrupted)
        egraph.parse_and_run_program("(r (+ 1 2))")
    egraph.parse_and_run_program("(check (r 1) (r 2)) (pop) (check (r 1)) (fail (check (r 2)))")
    with pytest.raises(EggSmolError):
        egraph.parse_and_run_program("(pop)")


@pytest.mark.parametrize("name", ["a b", 'a"(;)\n', "true", "1e5", "@x", ":x", "_", "check", "run", "¤20¤", "[x]"])
def test_any_name_and_string_survive(name):
    class Odd(e.Expr, egg_sort="sort"):
        def __init__(self, text: e.StringLike) -> None: ...
        @e.method(egg_fn=name)
        def wrap(self) -> Odd: ...

    text, variable = f"\r{name}\r\\\0\r", e.var("v", Odd, egg_name="v " + name)
    egraph, cost = EGraph(), 1 if re.search(r"[ (]", name) else 7  # egglog-python sets no costs under such a name.
    egraph.register(e.set_cost(Odd(text).wrap(), cost) if cost > 1 else Odd(text))
    rule = e.rewrite(variable.wrap().wrap()).to(variable)
    root = egraph.let(name + " global", Odd(text).wrap().wrap().wrap())
    assert rule.decl in egraph.run(e.ruleset(rule, name=name + " rules")).num_matches_per_rule
    for model in (None, e.default_cost_model):
        assert egraph.extract(root, True, model) == (Odd(text).wrap(), 2 + cost)
    function = egraph.extract(e.UnstableFn(Odd.wrap))
    assert egraph.extract(function(Odd("a"))) == Odd("a").wrap()
    assert "¤" not in (str(egraph.freeze()) + egraph._graphviz().source).replace(name, "")


def test_commands_before_a_failure_keep_their_effect():
    for egraph in (EGraph(), native()):
        with pytest.raises(EggSmolError, match="Panic: stop") as caught:
            egraph.register(e.set_(size(Num(1))).to(5), count(1), e.panic("stop"), count(2))
        assert type(caught.value) is EggSmolError
        egraph.check(count(1), size(Num(1)) == i64(5))
        assert not egraph.check_bool(count(2))


def test_a_ruleset_with_a_bad_rule_fails_each_time():
    rules = e.ruleset(e.rule(count(n)).then(count(0)), e.rule(count(n)).then(x + y), e.rule(count(n)).then(count(9)))
    egraph = EGraph(count(1))
    for _ in range(2):
        with pytest.raises(EggSmolError, match="Unbound symbol _x"):
            egraph.run(rules)
    assert egraph.function_size(count) == 1
    recorded = EGraph(count(1), save_egglog_string=True)
    with pytest.raises(EggSmolError, match="Unbound symbol _x"):
        recorded.run(rules)
    with pytest.raises(RuntimeError, match="cannot be replayed"):
        recorded.run(rules)


def test_a_declaration_that_fails_is_not_put_off():
    egraph = bindings.EGraph()
    egraph.parse_and_run_program("(sort S) (constructor A (i64) S) (let $a (A 1))")
    for command in ["(sort S)", "(relation r (T))", "(constructor B () i64)", '(A "1")', "(A)", "(let $a 1)", "(pop)"]:
        with pytest.raises(EggSmolError, match="In 1:1"):
            egraph.parse_and_run_program(command)
    egraph.parse_and_run_program("(push) (sort T) (pop) (check (= $a (A 1)))")
    with pytest.raises(EggSmolError):
        egraph.parse_and_run_program("(relation r (T))")


def test_python_objects_are_refused_only_once_one_would_be_made():
    held = e.relation("held", e.PyObject)
    egraph, rules = EGraph(), e.ruleset(e.rule(count(n)).then(held(e.PyObject.from_int(n))))
    assert not egraph.run(rules).updated
    egraph.register(count(1))
    for use in (lambda: egraph.run(rules), lambda: egraph.check_bool(held(e.PyObject(1)))):
        with pytest.raises(egglogd.egglog.UnsupportedError, match="PyObject"):
            use()
    egraph.check(count(1))


def test_a_value_outlives_changes_unions_and_pops():
    egraph = EGraph(e.set_(size(Num(1))).to(1), e.set_(size(Num(2))).to(2))
    one: Any = egraph.lookup_function_value(Num(1))
    with egraph:
        egraph.register(*(Num(i) + Num(0) for i in range(20)))
        assert egraph.lookup_function_value(size(one)) == i64(1)
    assert egraph.lookup_function_value(Num(1)) == one
    egraph.register(e.union(Num(0)).with_(Num(1)))
    assert egraph.lookup_function_value(size(one)) == i64(1)
    assert egraph.extract(one, True, e.default_cost_model)[1] == 2
    assert "pin" not in str(egraph.freeze()) + egraph._serialize().to_json()


def test_cost_models_find_the_costs_that_the_rust_engine_does():
    def depth_then_size(egraph, expr, costs):
        return 1 + max((cost[0] for cost in costs), default=0), 1 + sum(cost[1] for cost in costs)

    def weight(egraph, expr):
        return 5 if e.get_callable_fn(expr) == Num.__mul__ else 1

    for seed in range(10):
        dice, terms = random.Random(seed), [Num(i) for i in range(4)]
        for _ in range(12):
            a, b = dice.choices(terms[-6:], k=2)
            terms.append(dice.choice([a + b, a * b]))
        actions = [*terms, *(e.union(dice.choice(terms[4:])).with_(dice.choice(terms)) for _ in range(3))]
        ours, theirs = EGraph(*actions), native(*actions)
        models: list[Any] = [depth_then_size, e.default_cost_model, e.DagCostModel(weight, 0)]
        for model in models:
            term, cost = ours.extract(terms[-1], True, model)
            assert cost == theirs.extract(terms[-1], True, model)[1]
            ours.check(term == terms[-1])
        term, cost = ours.extract(terms[-1], True, models[2], extractor="greedy-dag")
        ours.check(term == terms[-1])
        assert cost == native().extract(term, True, models[2], extractor="greedy-dag")[1]


def test_a_cost_model_reads_a_table_in_one_call(calls):
    terms = [Num(i) for i in range(30)]
    egraph = EGraph(*(e.set_cost(term, 30 - i) for i, term in enumerate(terms)), *(terms[0] == t for t in terms))
    assert egraph.extract(terms[0], True, e.default_cost_model) == (Num(29), 2)
    assert len(calls) < 10


def test_factoring_costs_what_it_does_on_the_rust_engine():
    from egglog.exp import array_api, polynomials

    expr, costs = polynomials.symbolic_bending_examples()[0], []
    first = EGraph(expr)
    first.run(polynomials.remove_subtraction.saturate() + polynomials.distribute.saturate())
    for egraph in (EGraph(), native()):
        root = egraph.let("root", first.extract(expr))
        for rules in (array_api.to_polynomial_ruleset, array_api.factor_ruleset, array_api.from_polynomial_ruleset):
            egraph.run(rules.saturate())
        costs.append(egraph.extract(root, True)[1])
    assert costs[0] == costs[1] < first.extract(expr, True)[1]


def test_reports_agree_with_the_rust_engines():
    grow, idle = e.rule(count(n), n < 3).then(count(n + 1)), e.birewrite(x + y).to(y + x)
    schedule = (e.ruleset(grow, name="grow") | e.ruleset(idle, name="idle")).saturate()
    summaries = []
    for egraph in (EGraph(count(0)), native(count(0))):
        reports = [egraph.run(schedule), egraph.run(schedule), egraph.stats()]
        summaries.append(
            [
                (r.updated, r.can_stop, r.num_matches_per_rule, list(r.rebuild_time_per_ruleset))
                + tuple(iteration.rule_set_report.changed for iteration in r.iterations)
                for r in reports
            ]
        )
    assert summaries[0] == summaries[1]
    assert summaries[0][0][2] == {grow.decl: 3}


@pytest.mark.parametrize(
    "options", [{}, {"n_inline_leaves": 2}, {"split_primitive_outputs": False}, {"split_functions": [Num]}]
)
def test_the_visualizer_gets_the_nodes_that_it_does_from_the_rust_engine(options, monkeypatch):
    from egglog.visualizer_widget import VisualizerWidget

    shown: list[Any] = []
    monkeypatch.setattr(VisualizerWidget, "display_or_open", lambda self: shown.append(json.loads(self.egraphs[-1])))
    root = Num.named('<b>"&\\') * (Num(1) + Num(2))
    actions = [root, e.set_(size(root)).to(1), e.set_(size(Num(2))).to(1), e.rewrite(x + y).to(y + x)]
    for egraph in (native(*actions), EGraph(*actions)):
        egraph.saturate(**options)
    theirs, ours = (
        sorted((node["op"], len(node["children"]), graph["class_data"][node["eclass"]]["type"]) for node in nodes)
        for graph in shown
        for nodes in [graph["nodes"].values()]
    )
    assert ours == theirs
    assert all(child in shown[1]["nodes"] for node in shown[1]["nodes"].values() for child in node["children"])
    assert "&lt;b&gt;" in egraph._graphviz(**options).pipe(format="svg", encoding="utf-8")


def test_files_are_read_and_written_where_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "facts").mkdir()
    (tmp_path / "facts" / "in.tsv").write_text("1\n2\n")
    (tmp_path / "part.egg").write_text('(relation r (i64)) (input r "in.tsv")')
    (tmp_path / "loop.egg").write_text('(include "loop.egg")')
    egraph = bindings.EGraph(fact_directory="facts")
    egraph.parse_and_run_program('(include "part.egg") (output "out" 3) (input r "out") (print-function r :file "r")')
    assert re.findall(r"\(r (\d)\) ->", (tmp_path / "r").read_text()) == ["1", "2", "3"]
    for command, words in [('(input r "absent")', "IO error: absent"), ('(include "loop.egg")', "include itself")]:
        with pytest.raises(EggSmolError, match=words):
            egraph.parse_and_run_program(command)


@pytest.fixture
def ctrl_c():
    """A shell starts its background jobs with SIGINT ignored, and Python then installs no handler."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_undoes_a_run_and_leaves_the_egraph_usable():
    egraph = EGraph(count(0))
    timer = threading.Timer(0.2, signal.pthread_kill, [threading.get_ident(), signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        egraph.run(ENDLESS)
    assert egraph.function_size(count) == 1


def test_a_run_that_a_limit_stops_is_not_taken_for_a_whole_one():
    egglogd.egglog.use(memory="8MiB")
    egraph = EGraph(Num(1))
    with pytest.raises(egglogd.LimitError, match="MEMORY_LIMIT"):
        egraph.run(e.ruleset(e.rule(x == Num(n)).then(Num(2 * n), Num(2 * n + 1))).saturate())
    egraph.check(Num(100))


def test_a_lost_engine_is_no_failed_check_and_is_replaced():
    egraph: Any = EGraph(count(1))
    egraph.check(count(1))
    process = egraph._egraph._session._connection._engine._process
    process.kill()
    process.wait()
    with pytest.raises(egglogd.UnavailableError, match="private engine has ended"):
        egraph.check_bool(count(1))
    EGraph(count(1)).check(count(1))


def test_a_fork_gets_an_engine_of_its_own():
    code = """
import os, egglogd.egglog
egglogd.egglog.use()
from egglog import *
egraph = EGraph()
print(egraph.extract(i64(1) + 1), flush=True)
if os.fork() == 0:
    try:
        egraph.extract(i64(1))
    except RuntimeError as error:
        print("forked" in str(error), EGraph().extract(i64(1) + 2))
else:
    os.wait()
    print(egraph.extract(i64(1) + 3))
"""
    assert python(code).split() == ["i64(2)", "True", "i64(3)", "i64(4)"]


def test_on_a_server_sessions_end_with_their_egraphs_and_with_the_process(serve: Callable[..., str]):
    address = serve()
    egglogd.egglog.use(address, lifetime=90)
    with egglogd.Client(address) as client:
        kept, dropped = EGraph(count(1)), EGraph(count(2))
        assert [kept.check_bool(count(1)), dropped.check_bool(count(1))] == [True, False]
        assert [(s.ephemeral, s.lifetime.seconds) for s in client.sessions()] == [(True, 90)] * 2
        del dropped
        gc.collect()
        assert kept.extract(Num(1) + Num(2), True, e.default_cost_model) == (Num(1) + Num(2), 5)
        code = f"import egglogd.egglog; egglogd.egglog.use({address!r}); import egglog as e; g = e.EGraph()"
        assert python(code + "; print(g.extract(e.i64(1) + 1))") == "i64(2)\n"
        [session] = client.sessions()
        egglogd.Session(client, session.session_id).delete()
        with pytest.raises(egglogd.NotFoundError):
            kept.check_bool(count(1))
