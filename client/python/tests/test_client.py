import json
import re
import socket
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import grpc
import pytest

from egglogd import (
    Call,
    Client,
    Error,
    LimitError,
    NotFoundError,
    ProgramError,
    Session,
    UnavailableError,
    decode,
    walk,
)
from egglogd._terms import encode
from egglogd.v1 import service_pb2 as pb

RULES = "(datatype M (Num i64) (Var String) (Mul M M)) (rewrite (Mul x (Num 1)) x)"
ENDLESS = "(relation n (i64)) (n 0) (rule ((n x)) ((n (+ x 1))))"


def test_readme_example_prints_what_it_shows(address: str) -> None:
    readme = (Path(__file__).parents[1] / "README.md").read_text()
    code, shown = re.findall(r"```(?:python|text)\n(.*?)```", readme, re.DOTALL)
    code = code.replace("localhost:50051", address)
    assert subprocess.check_output([sys.executable, "-c", code], text=True, timeout=60) == shown


def test_literals_keep_their_types() -> None:
    literals = (1, True, 1.0, "1", None, 0, False, "", -(2**63))
    nodes, places = encode(*literals)
    assert [repr(decode(nodes)[place]) for place in places] == [repr(literal) for literal in literals]
    with pytest.raises(TypeError, match="not bytes"):
        encode(b"1")  # type: ignore[arg-type]


def test_results_follow_the_order_of_mixed_roots(client: Client) -> None:
    reply = client.optimize(
        RULES, Call("Num", 7), "(Mul (Num 8) (Num 1))", Call("Num", 9), variants=2, costs={"Num": 5}
    )
    assert [result.text for result in reply.results] == ["(Num 7)", "(Num 8)", "(Num 9)"]
    assert [result.cost for result in reply.results] == [6, 6, 6]
    assert len(reply.results[1].variants) == 2


def test_deep_terms_need_no_recursion(client: Client) -> None:
    term = leaf = Call("Var", "a")
    for _ in range(20_000):
        term = Call("Mul", term, leaf)
    [best] = client.optimize(RULES, term, omit_text=True).results
    assert sum(1 for _ in walk(best.term)) == 20_001
    assert len(repr(best)) < 200


def test_sharing_survives_the_round_trip(client: Client) -> None:
    term = Call("Var", "a")
    for _ in range(50):
        term = Call("Mul", term, term)
    reply = client.optimize(RULES, term, extractor=pb.EXTRACTOR_SHARING, sharing_time=0.01, omit_text=True)
    assert len(list(walk(reply.results[0].term))) == 51
    assert reply.sharing is not None


def test_replies_may_pass_four_mebibytes(client: Client) -> None:
    [best] = client.optimize(RULES, Call("Var", "a" * (5 << 20))).results
    assert isinstance(best.term, Call)
    assert best.term.args == ("a" * (5 << 20),)


def test_sessions_are_copied_listed_and_deleted(client: Client) -> None:
    with client.create_session(RULES, lifetime=90) as session, session.fork() as fork:
        session.insert(Call("Num", 3), let={"$a": Call("Var", "a")})
        assert session.describe().lifetime.seconds == 90
        assert {session.id, fork.id} <= {listed.session_id for listed in client.sessions()}
        assert list(fork.query("(Num n)")) == []
        assert json.loads(session.export("$a"))["root_eclasses"]
        assert session.optimize("(Mul $a (Num 1))").results[0].text == '(Var "a")'
    with pytest.raises(NotFoundError):
        session.describe()
    session.delete()


def test_a_repeated_request_id_makes_one_session(client: Client) -> None:
    with client.create_session(RULES, request_id="create") as session:
        assert client.create_session(RULES, request_id="create").id == session.id
        with session.fork(request_id="fork") as fork:
            assert session.fork(request_id="fork").id == fork.id != session.id
        snapshot = session.save_snapshot()
        with client.load_snapshot(snapshot, request_id="load") as loaded:
            assert client.load_snapshot(snapshot, request_id="load").id == loaded.id


def test_a_copy_takes_the_options(client: Client) -> None:
    with client.create_session() as session, session.fork(session_id="copy", lifetime=7, ephemeral=True) as fork:
        described = fork.describe()
    assert (described.session_id, described.lifetime.seconds, described.ephemeral) == ("copy", 7, True)


def test_inserted_rows_set_functions_and_join_classes(client: Client) -> None:
    program = RULES + "(relation edge (i64 i64)) (function weight (i64 M) i64 :merge (min old new))"
    a = Call("Var", "a")
    with client.create_session(program) as session:
        rows = {Call("weight", 1, a): 0, Call("weight", 2, a): 9}
        session.insert(rows={Call("weight", 1, a): 7})
        session.insert(Call("edge", 1, 2), rows={**rows, Call("Mul", a, a): Call("Num", 4)}, let={"$a": a})
        assert list(session.query("(edge x y) (= v (weight x $a)) (= w (weight y $a))")) == [
            {"x": 1, "y": 2, "v": 0, "w": 9}
        ]
        assert session.extract("(Mul $a $a)").results[0].text == "(Num 4)"


def test_extract_runs_no_rules_and_shares_nodes_between_roots(client: Client) -> None:
    a = Call("Var", "a")
    with client.create_session(RULES) as session:
        reply = session.extract(Call("Mul", a, Call("Num", 1)), '(Var "a")', extractor=pb.EXTRACTOR_SHARING)
        assert session.extract(a).sharing is None
    product, variable = reply.results
    assert (product.text, variable.text) == ('(Mul (Var "a") (Num 1))', '(Var "a")')
    assert isinstance(product.term, Call)
    assert product.term.args[0] is variable.term
    assert reply.sharing is not None
    assert reply.sharing.cost == product.cost
    assert reply.stats.HasField("elapsed")


@pytest.mark.parametrize("watch", ["$e", ["$e"]])
def test_a_watched_term_is_reported_as_it_improves(client: Client, watch: str | list[str]) -> None:
    with client.create_session(RULES + "(let $e (Mul (Num 2) (Num 1)))") as session:
        costs = [e.improvement.cost for e in session.run_stream("(run 3)", watch=watch) if e.HasField("improvement")]
    assert costs[-1] == 2


def test_a_limit_is_a_stop_and_queries_span_batches(client: Client) -> None:
    with client.create_session(ENDLESS) as session:
        reply = session.run("(run 9999)", limits=pb.Limits(iterations=2000))
        assert reply.stop_reason == pb.STOP_REASON_ITERATION_LIMIT
        assert {binding["x"] for binding in session.query("(n x)")} == set(range(2001))


def test_closing_a_stream_undoes_its_run(client: Client) -> None:
    with client.create_session(ENDLESS) as session:
        events = session.run_stream("(run 1000000000)")
        next(events)
        events.close()
        assert list(session.query("(n x)")) == [{"x": 0}]


def test_interact_goes_on_after_a_failure(client: Client) -> None:
    with client.create_session() as session:
        runs = [pb.RunStreamRequest(session_id=session.id, program=program) for program in ("(", RULES)]
        replies = list(client.interact(pb.InteractRequest(run=run) for run in runs))
    assert replies[0].failure.reason == "SYNTAX_ERROR"
    assert replies[-1].event.HasField("done")


def test_faults_have_a_reason_and_a_place(client: Client) -> None:
    with client.create_session(RULES) as session, pytest.raises(ProgramError) as caught:
        list(session.run_stream('\n(Num "a")'))
    error = caught.value
    assert (error.code, error.reason, error.diagnostic.line) == (grpc.StatusCode.INVALID_ARGUMENT, "TYPE_ERROR", 2)
    with pytest.raises(NotFoundError):
        list(Session(client, "absent").query("(Num n)"))


def test_retries_end_with_the_timeout() -> None:
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with Client(f"127.0.0.1:{deaf.getsockname()[1]}", retries=1000) as client, pytest.raises(Error) as caught:
            client.usage(timeout=0.5)
    assert isinstance(caught.value, UnavailableError) or caught.value.code == grpc.StatusCode.DEADLINE_EXCEEDED


def test_keys_and_quotas_over_tls(binary: Path, serve: Callable[..., str], tmp_path: Path) -> None:
    _, key, _, digest = subprocess.check_output([binary, "keygen"], text=True).split()
    tenant = {"name": "one", "api_keys": [digest], "sessions": 1, "iterations_per_minute": 1}
    (tmp_path / "tenants.yaml").write_text(json.dumps({"tenants": [tenant]}))
    certify = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test"
    subprocess.run([*certify.split(), "-addext", "subjectAltName=IP:127.0.0.1"], cwd=tmp_path, check=True)
    address = serve(
        f"--config={tmp_path}/tenants.yaml", f"--tls-cert={tmp_path}/cert.pem", f"--tls-key={tmp_path}/key.pem"
    )
    roots = (tmp_path / "cert.pem").read_bytes()

    with Client(address, key=key, tls=roots, timeout=20) as client, client.create_session(ENDLESS) as session:
        assert client.usage().tenant == "one"
        with pytest.raises(LimitError) as refusal:
            client.create_session()
        assert (refusal.value.reason, refusal.value.retry_after) == ("SESSION_QUOTA", None)
        session.run("(run 5)")
        with pytest.raises(LimitError) as refusal:
            session.run("(run 5)")
        assert refusal.value.reason == "ITERATION_RATE"
        assert refusal.value.retry_after
    with Client(address, key="wrong", tls=roots) as client, pytest.raises(Error) as caught:
        client.usage()
    assert caught.value.reason == "UNAUTHENTICATED"
    with Client(address, key=key, tls=True, retries=0) as client, pytest.raises(UnavailableError):
        client.usage()


def test_proofs_explain_facts_results_and_errors(client: Client) -> None:
    proofs, root = pb.Language(proofs=True), '(Mul (Var "a") (Num 1))'
    assert client.optimize(RULES, root).results[0].explanation is None
    same, simplified = client.optimize(RULES, Call("Num", 1), root, language=proofs).results
    assert same.explanation is not None
    assert simplified.explanation is not None
    assert (len(same.explanation.rules), len(simplified.explanation.rules)) == (0, 1)

    with client.create_session(f"{RULES} {root} (run 1)", language=proofs) as session:
        explanation = session.explain(f'(= {root} (Var "a"))')
        [rewrite] = explanation.certificate.goals[0].rewrites
        after = decode(explanation.certificate.nodes)[rewrite.term]
        assert isinstance(after, Call)
        assert (after.name, after.args) == ("Var", ("a",))
        assert explanation.rules[0].place in explanation.text
        assert not session.explain(root, omit_structure=True).HasField("certificate")
        with pytest.raises(ProgramError) as raised:
            session.run('(rule ((= (Var s) (Mul x y))) ((panic "a product is a variable"))) (run 1)')
        assert raised.value.explanation is not None
        assert explanation.rules[0] in raised.value.explanation.rules


def test_optimize_gives_the_figures_of_its_rules(client: Client) -> None:
    stats = client.optimize(RULES, "(Mul (Num 8) (Num 1))", rule_stats=True).stats
    # The union changes the row of Mul, which then matches again.
    assert [(rule.matches, rule.unions) for rule in stats.rules] == [(2, 1)]
    assert stats.changed
    assert stats.saturated
