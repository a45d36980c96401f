#!/usr/bin/env python3
"""Lets the scenarios of integration_test use this client. drivers_test.go there describes the protocol."""

import sys
from pathlib import Path
from typing import cast

from google.protobuf.message import Message

from egglogd import Call, Client, Error, Item, Optimized, Session, decode
from egglogd.v1 import service_pb2 as pb


def failure_of(error: Error) -> pb.Failure:
    failure = pb.Failure(
        code=error.code.value[0],
        reason=error.reason,
        message=str(error),
        diagnostic=getattr(error, "diagnostic", None),
        explanation=getattr(error, "explanation", None),
    )
    failure.retry_delay.FromNanoseconds(round((error.retry_after or 0) * 1e9))
    return failure


def response_of(optimized: Optimized) -> pb.OptimizeResponse:
    results = [pb.Result(text=r.text or "", cost=r.cost, explanation=r.explanation) for r in optimized.results]
    return pb.OptimizeResponse(results=results)


def roots_of(request: pb.OptimizeRequest | pb.BatchItem) -> list[str | Call]:
    terms = decode(request.nodes)
    return [*request.terms, *(cast(Call, terms[root]) for root in request.roots)]


def call(client: Client, request: Message) -> Message:
    match request:
        case pb.CreateSessionRequest():
            session = client.create_session(request.program, session_id=request.session_id, language=request.language)
            return pb.CreateSessionResponse(session_id=session.id)
        case pb.RunRequest():
            return Session(client, request.session_id).run(request.program, request_id=request.request_id)
        case pb.DeleteSessionRequest():
            Session(client, request.session_id).delete()
            return pb.DeleteSessionResponse()
        case pb.ExplainRequest():
            why = Session(client, request.session_id).explain(request.query)
            return pb.ExplainResponse(text=why.text, rules=why.rules, certificate=why.certificate)
        case pb.OptimizeRequest(session_id=""):
            return response_of(client.optimize(request.program, *roots_of(request)))
        case pb.OptimizeRequest():
            return response_of(Session(client, request.session_id).optimize(*roots_of(request)))
    assert isinstance(request, pb.BatchOptimizeRequest)
    outcomes = client.batch_optimize(request.common.program, [Item(*roots_of(item)) for item in request.items])
    return pb.BatchOptimizeResponse(
        items=[
            pb.BatchResult(error=failure_of(o)) if isinstance(o, Error) else pb.BatchResult(response=response_of(o))
            for o in outcomes
        ]
    )


def main(address: str, key: str, authority: str, timeout: str, attempts: str, affinity: str) -> None:
    tls = Path(authority).read_bytes() if authority else False
    client = Client(address, key=key, tls=tls, timeout=int(timeout) / 1e3, retries=int(attempts) - 1, affinity=affinity)
    for line in sys.stdin.buffer:
        method, length = line.decode().split()
        request = getattr(pb, method + "Request").FromString(sys.stdin.buffer.read(int(length)))
        try:
            verdict, reply = b"ok", call(client, request)
        except Error as error:
            verdict, reply = b"error", failure_of(error)
        sys.stdout.buffer.write(b"%s %d\n%s" % (verdict, reply.ByteSize(), reply.SerializeToString()))
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main(*sys.argv[1:])
