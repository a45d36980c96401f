"""What a compiler uses of Optimize."""

from collections.abc import Iterator
from typing import Any
from unittest import mock

import grpc
import pytest
from test_retries import client_of

from egglogd import Call, Client, Error, Item, Limits, Optimized, ProgramError
from egglogd.v1 import service_pb2 as pb

RULES = """
(with-dynamic-cost (datatype M (Num i64) (Var String) (Mul M M)) :merge (min old new))
(rewrite (Mul x (Num 1)) x)
(function width (M) i64 :merge (min old new))
(relation slow (M))
(ruleset costs)
(rule ((= e (Var x)) (slow e)) ((set-cost (Var x) 10)) :ruleset costs)
"""


def test_a_result_is_tied_to_the_objects_that_were_sent(client: Client) -> None:
    x = Call("Var", "x")
    product = Call("Mul", x, Call("Num", 1))

    def optimize() -> Optimized:
        return client.optimize(
            RULES,
            product,
            "(Num 2)",
            rows={Call("width", product): 8},
            facts=[Call("slow", x)],
            report=["width"],
            final_schedule="(run costs)",
            limits=Limits(steps=1_000_000),
            label="f",
        )

    first = optimize()
    assert [(r.term, r.cost, r.input_cost) for r in first.results] == [(x, 11, 14), (Call("Num", 2), 2, 2)]
    assert [id(call) for call in first.origins[x]] == [id(x), id(product)]
    assert first.origins[Call("Num", 2)] == ()
    assert first.report == {"width": {x: 8}}
    assert (first.final_stop_reason, first.cached, optimize().cached) == (pb.STOP_REASON_COMPLETED, False, True)


@pytest.mark.parametrize("options", [{"facts": ['(slow (Var "x"))']}, {"rows": {'(width (Var "x"))': 8}}])
def test_a_fact_given_as_text_is_refused(client: Client, options: Any) -> None:
    with pytest.raises(TypeError, match="is a Call, not str"):
        client.optimize(RULES, '(Var "x")', **options)
    with pytest.raises(TypeError, match="is a Call, not str"):
        Item('(Var "x")', **options)


def test_a_batch_gives_each_items_answer_or_error_in_order(client: Client) -> None:
    x = Call("Var", "x")
    with client.create_session(RULES) as session:
        items: list[Item | Call | str] = ["(Nope)", Item(x, "(Num 1)", label="two", rows={Call("width", x): 4}), x]
        wrong, two, one = session.batch_optimize(items, report=["width"], rows={Call("width", x): 32})
    assert isinstance(wrong, ProgramError)
    assert (wrong.diagnostic.code, wrong.diagnostic.subject) == ("unknown-function", "Nope")
    assert isinstance(two, Optimized)
    assert isinstance(one, Optimized)
    assert (len(two.results), two.report, one.report) == (2, {"width": {x: 4}}, {"width": {x: 32}})
    with pytest.raises(ProgramError):
        client.batch_optimize("(", [x])


def test_a_batch_goes_on_where_its_stream_broke() -> None:
    class OneAtATime(grpc.GenericRpcHandler):
        def service(self, call: grpc.HandlerCallDetails) -> Any:
            def answer(request: bytes, context: grpc.ServicerContext) -> Iterator[bytes]:
                items = pb.BatchOptimizeRequest.FromString(request).items
                last = pb.BatchResult(index=len(items) - 1, error=pb.Failure(code=3, message=items[-1].terms[0]))
                yield pb.BatchOptimizeResponse(items=[last]).SerializeToString()
                if len(items) > 1:
                    context.abort(grpc.StatusCode.UNAVAILABLE, "the rest is lost")

            return grpc.unary_stream_rpc_method_handler(answer)

    with client_of(OneAtATime()) as client:
        assert list(map(str, client.batch_optimize("", ["a", "b", "c"]))) == ["a", "b", "c"]


@pytest.mark.parametrize(("index", "fault"), [(0, "without answering every item"), (2, "an item that was not sent")])
def test_a_batch_keeps_its_answers_if_the_server_misbehaves(index: int, fault: str) -> None:
    class Muddled(grpc.GenericRpcHandler):
        def service(self, call: grpc.HandlerCallDetails) -> Any:
            results = [pb.BatchResult(index=i, error=pb.Failure(code=3, message="own")) for i in (0, index)]
            reply = pb.BatchOptimizeResponse(items=results).SerializeToString()
            return grpc.unary_stream_rpc_method_handler(lambda *_: iter([reply]))

    with client_of(Muddled()) as client:
        first, second = map(str, client.batch_optimize("", ["a", "b"]))
    assert first == "own"
    assert fault in second


def test_one_timeout_holds_for_all_the_streams_of_a_batch() -> None:
    allowed = []

    class Slow(grpc.GenericRpcHandler):
        def service(self, call: grpc.HandlerCallDetails) -> Any:
            def answer(request: bytes, context: grpc.ServicerContext) -> Iterator[bytes]:
                allowed.append(context.time_remaining())
                yield pb.BatchOptimizeResponse(items=[pb.BatchResult(error=pb.Failure(code=3))]).SerializeToString()
                now[0] += 3000
                context.abort(grpc.StatusCode.UNAVAILABLE, "the rest is lost")

            return grpc.unary_stream_rpc_method_handler(answer)

    now = [0.0]
    with mock.patch("egglogd._transport.time", monotonic=lambda: now[0]), client_of(Slow()) as client:
        client.batch_optimize("", ["a", "b"], timeout=3600)
    assert allowed[0] > 2000 > allowed[1]


def test_a_frozen_rule_set_changes_only_by_being_replaced(client: Client) -> None:
    with client.create_session(RULES, frozen=True) as live, live.fork() as draft:
        with pytest.raises(Error) as refusal:
            live.run("(rewrite (Num 2) (Num 1))")
        assert refusal.value.reason == "SESSION_FROZEN"
        before = live.optimize("(Num 2)").rules_digest
        draft.run("(rewrite (Num 2) (Num 1))")
        draft.fork(session_id=live.id, frozen=True, replace=True)
        assert before != live.optimize("(Num 2)").rules_digest == draft.describe().rules_digest
