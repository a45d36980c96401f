//! Lets the scenarios of `integration_test` use this client. `drivers_test.go` there describes the protocol.

use std::io::{BufRead, Read, Write};
use std::time::Duration;

use egglogd::blocking::Client;
use egglogd::pb::batch_result::Outcome;
use egglogd::pb::node::Kind;
use egglogd::{Builder, Config, Place, Request, Unary, pb};
use prost::Message;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [address, key, authority, timeout, attempts, affinity] = arguments.as_slice() else {
        return Err("Usage: driver ADDRESS KEY AUTHORITY TIMEOUT_MS ATTEMPTS AFFINITY".into());
    };
    let timeout = Duration::from_millis(timeout.parse()?);
    let mut config = Config::new(address).key(key).timeout(timeout).attempts(attempts.parse()?).affinity(affinity);
    if !authority.is_empty() {
        config = config.tls_authority(std::fs::read(authority)?);
    }
    let client = Client::new(config)?;

    let (mut input, mut output, mut line) = (std::io::stdin().lock(), std::io::stdout().lock(), String::new());
    while input.read_line(&mut line)? > 0 {
        let (method, length) = line.trim_end().split_once(' ').ok_or("a call needs a method and a length")?;
        let mut request = vec![0; length.parse()?];
        input.read_exact(&mut request)?;
        let (verdict, reply) = match answer(&client, method, &request) {
            Ok(reply) => ("ok", reply),
            Err(error) => ("error", pb::Failure::from(error).encode_to_vec()),
        };
        writeln!(output, "{verdict} {}", reply.len())?;
        output.write_all(&reply)?;
        output.flush()?;
        line.clear();
    }
    Ok(())
}

fn answer(client: &Client, method: &str, request: &[u8]) -> egglogd::Result<Vec<u8>> {
    match method {
        "CreateSession" => call::<pb::CreateSessionRequest>(client, request),
        "Run" => call::<pb::RunRequest>(client, request),
        "DeleteSession" => call::<pb::DeleteSessionRequest>(client, request),
        "Explain" => call::<pb::ExplainRequest>(client, request),
        "Optimize" => Ok(client.optimize(rebuilt(decoded(request)))?.encode_to_vec()),
        "BatchOptimize" => {
            let items = client.batch_optimize(decoded(request))?.into_iter().map(|outcome| pb::BatchResult {
                outcome: Some(outcome.map_or_else(|error| Outcome::Error(error.into()), Outcome::Response)),
                ..Default::default()
            });
            Ok(pb::BatchOptimizeResponse { items: items.collect() }.encode_to_vec())
        }
        _ => panic!("the driver has no method {method}"),
    }
}

fn decoded<R: Request + Default>(request: &[u8]) -> R {
    R::decode(request).expect("the test sends a request of the method")
}

fn call<R: Unary + Default>(client: &Client, request: &[u8]) -> egglogd::Result<Vec<u8>> {
    Ok(client.call(decoded::<R>(request))?.encode_to_vec())
}

fn rebuilt(request: pb::OptimizeRequest) -> pb::OptimizeRequest {
    let moved = |old: &[Place], places: &[Place]| old.iter().map(|&place| places[place as usize]).collect::<Vec<_>>();
    let (mut builder, mut places) = (Builder::new(), Vec::new());
    for node in &request.nodes {
        places.push(match &node.kind {
            Some(Kind::Call(name)) => builder.call_of_sort(&node.sort, name, &moved(&node.args, &places)),
            Some(Kind::I64(value)) => builder.i64(*value),
            Some(Kind::F64(value)) => builder.f64(*value),
            Some(Kind::Str(value)) => builder.string(value),
            Some(Kind::Boolean(value)) => builder.bool(*value),
            _ => builder.unit(),
        });
    }
    pb::OptimizeRequest { nodes: builder.into_nodes(), roots: moved(&request.roots, &places), ..request }
}
