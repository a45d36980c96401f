//! What is particular to this client. `integration_test` has the scenarios that all clients share.
//! The server is the one that `EGGLOGD_SERVER` names, which the script `check` starts.

use std::time::Duration;

use egglogd::pb::node::Kind;
use egglogd::{Builder, Client, Config, Dag, ErrorKind, Location, blocking, pb};

const RULES: &str = r#"
(datatype Math (Num i64) (Var String) (Mul Math Math) (Neg Math))
(rewrite (Mul x (Num 1)) x :name "unit")
(rewrite (Neg (Neg x)) x)"#;

fn config() -> Config {
    Config::new(std::env::var("EGGLOGD_SERVER").expect("EGGLOGD_SERVER must name a server, as in the script check"))
}

fn client() -> blocking::Client {
    blocking::Client::new(config()).unwrap()
}

fn optimize(builder: Builder, root: u32) -> pb::OptimizeRequest {
    pb::OptimizeRequest { program: RULES.into(), nodes: builder.into_nodes(), roots: vec![root], ..Default::default() }
}

#[tokio::test]
async fn a_spawned_task_uses_a_session() -> egglogd::Result<()> {
    let client = Client::new(config().timeout(Duration::MAX))?;
    let task = async move {
        let language = Some(pb::Language { proofs: true, ..Default::default() });
        let session = client.create_session(pb::CreateSessionRequest { language, ..RULES.into() }).await?;
        let mut terms = Builder::new();
        let one = terms.i64(1);
        let one = terms.call("Num", &[one]);
        let globals = vec![pb::Global { name: "$e".into(), node: terms.call("Mul", &[one, one]) }];
        session.insert(pb::InsertRequest { nodes: terms.into_nodes(), globals, ..Default::default() }).await?;

        let items = ["$e", "$f"].map(|term| pb::BatchItem { terms: vec![term.into()], ..Default::default() }).into();
        let answers = session.batch_optimize(pb::BatchOptimizeRequest { common: None, items }).await?;
        assert_eq!(answers[0].as_ref().unwrap().results[0].text, "(Num 1)");
        assert_eq!(
            answers[1].as_ref().unwrap_err().location(),
            Some(Location { file: "<term 0>", line: 1, column: 1 })
        );

        let copy = session.fork(Default::default()).await?;
        copy.run("(run 1)").await?;
        assert_eq!(copy.explain("(= $e (Num 1))").await?.rules[0].name, "unit");
        assert_eq!(session.explain("(= $e (Num 1))").await.unwrap_err().kind(), ErrorKind::Program);
        session.delete().await?;
        assert_eq!(session.delete().await.unwrap_err().kind(), ErrorKind::NotFound);
        Ok(())
    };
    tokio::spawn(task).await.unwrap()
}

#[tokio::test]
async fn interact_goes_on_after_a_failure() -> egglogd::Result<()> {
    use pb::interact_response::Reply;
    let client = Client::new(config())?;
    let session_id = client.create_session("").await?.id().to_owned();
    let runs = ["(check (= 1 2))", "(extract 3)"].map(|program| {
        let run =
            pb::RunStreamRequest { session_id: session_id.clone(), program: program.into(), ..Default::default() };
        pb::InteractRequest { command: Some(pb::interact_request::Command::Run(run)) }
    });
    let (mut replies, mut seen) = (client.interact(tokio_stream::iter(runs)).await?, Vec::new());
    while let Some(message) = replies.message().await? {
        match message.reply.unwrap() {
            Reply::Failure(failure) => seen.push(failure.reason),
            Reply::Event(pb::RunStreamResponse { event: Some(pb::run_stream_response::Event::Output(output)) }) => {
                seen.push(output.text);
            }
            Reply::Event(_) => {}
        }
    }
    assert_eq!(seen, ["CHECK_FAILED", "3\n"]);
    Ok(())
}

#[test]
fn a_snapshot_of_several_parts_loads() -> egglogd::Result<()> {
    let (client, long) = (client(), "x".repeat(3 << 20));
    let session = client.create_session(format!("(let $s \"{long}\") (extract 7)").as_str())?;
    assert_eq!(session.created().unwrap().outputs[0].text, "7\n");
    let data = session.save_snapshot()?;
    assert!(data.len() > 2 << 20);
    let loaded = client.load_snapshot(pb::LoadSnapshotRequest { data, ..Default::default() })?;
    assert!(loaded.run("(extract $s)")?.outputs[0].text == format!("\"{long}\"\n"));
    let garbage = pb::LoadSnapshotRequest { data: vec![7; 20 << 20], ..Default::default() };
    assert_eq!(client.load_snapshot(garbage).unwrap_err().reason(), "BAD_SNAPSHOT");
    Ok(())
}

#[test]
fn a_stream_ends_with_its_error() -> egglogd::Result<()> {
    let client = client();
    let session_id = client.create_session("")?.id().into();
    let program = "(extract 1) (panic \"no\")".into();
    let replies = client.stream(pb::RunStreamRequest { session_id, program, ..Default::default() })?;
    let reasons: Vec<_> = replies.map(|reply| reply.err().map(|error| error.reason().to_owned())).collect();
    assert_eq!(reasons, [None, Some("PANIC".into())]);
    Ok(())
}

#[test]
fn dropping_a_stream_cancels_its_run() -> egglogd::Result<()> {
    let client = client().with_timeout(Duration::from_secs(60));
    let session = client.create_session("(function n () i64 :merge (+ old new)) (set (n) 0)")?;
    let program = "(rule () ((set (n) 1)) :naive) (extract 1) (run-schedule (saturate (run)))".into();
    drop(client.stream(pb::RunStreamRequest { session_id: session.id().into(), program, ..Default::default() })?);
    assert_eq!(session.run("(extract (n))")?.outputs[0].text, "0\n");
    Ok(())
}

#[test]
fn a_timeout_can_be_changed_for_one_call() -> egglogd::Result<()> {
    let session = client().create_session("")?;
    assert_eq!(session.with_timeout(Duration::ZERO).run("").unwrap_err().kind(), ErrorKind::Timeout);
    session.run("").map(drop)
}

#[test]
fn a_deep_term_with_sharing_comes_back_as_it_went() -> egglogd::Result<()> {
    const DEPTH: usize = 50_000;
    let mut terms = Builder::new();
    let name = terms.string("a");
    let leaf = terms.call("Var", &[name]);
    let root = (0..DEPTH).fold(leaf, |below, level| terms.call("Mul", &[below, if level < 40 { below } else { leaf }]));
    let reply = client().optimize(pb::OptimizeRequest { omit_text: true, ..optimize(terms, root) })?;
    let best = reply.terms()?[0];
    assert_eq!((best.name(), best.sort()), (Some("Mul"), "Math"));
    assert_eq!(best.fold(|_, depths: Vec<usize>| depths.iter().max().map_or(0, |depth| depth + 1)), DEPTH + 1);
    let mut copies = Builder::new();
    assert_eq!(copies.copy(best), copies.copy(best));
    assert_eq!(copies.nodes().len(), DEPTH + 2);
    Ok(())
}

#[test]
fn a_handle_stands_for_its_class() -> egglogd::Result<()> {
    let client = client();
    let session = client.create_session(format!("{RULES} (Neg (Neg (Num 4)))").as_str())?;
    let terms = vec!["(Neg (Neg (Num 4)))".into()];
    let found = client.call(pb::EvaluateRequest { session_id: session.id().into(), terms, ..Default::default() })?;
    let nodes = found.fragment.unwrap().nodes;
    let Kind::Handle(handle) = Dag::new(&nodes)?.term(found.values[0])?.kind() else { panic!("{nodes:?}") };
    let mut terms = Builder::new();
    let root = terms.handle(handle);
    let reply = session.optimize(pb::OptimizeRequest { program: String::new(), ..optimize(terms, root) })?;
    assert_eq!(reply.results[0].text, "(Num 4)");
    Ok(())
}

#[test]
fn a_builder_shares_only_equal_terms() {
    let add = |b: &mut Builder| {
        let numbers = [b.i64(0), b.f64(0.0), b.f64(-0.0), b.f64(f64::NAN), b.bool(false), b.unit()];
        let names = [b.string("f"), b.handle("f"), b.call("f", &[]), b.call("f", &[0]), b.call_of_sort("S", "f", &[])];
        [&numbers[..], &names[..]].concat()
    };
    let mut builder = Builder::new();
    for _ in 0..2 {
        assert_eq!(add(&mut builder), Vec::from_iter(0..11));
    }
}

#[test]
fn nodes_that_are_no_dag_are_refused() {
    let cyclic = [pb::Node { kind: Some(Kind::Call("f".into())), args: vec![0], ..Default::default() }];
    assert_eq!(Dag::new(&cyclic).unwrap_err().message(), "node 0 has the argument 0, which is no earlier node");
    assert_eq!(Dag::new(&[pb::Node::default()]).unwrap_err().message(), "node 0 is of no known kind");
    assert_eq!(Dag::new(&[]).unwrap().term(0).unwrap_err().message(), "there is no node 0 among 0");
}

#[test]
fn wrong_settings_are_named() {
    for (config, cause) in [
        (Config::new("http://localhost:50051"), "a host and a port"),
        (Config::new("localhost"), "a host and a port"),
        (Config::new(""), "a host and a port"),
        (config().key("secret\n"), "a key must be"),
        (config().affinity("é"), "an affinity must be"),
        (config().attempts(0), "at least 1"),
    ] {
        let error = blocking::Client::new(config).unwrap_err();
        assert!(error.kind() == ErrorKind::Invalid && error.message().contains(cause), "{error}");
    }
    assert!(Client::new(config()).unwrap_err().message().contains("blocking::Client"));
    assert!(!format!("{:?}", blocking::Client::new(config().key("secret")).unwrap()).contains("secret"));
}

#[cfg(feature = "egraph-serialize")]
#[test]
fn an_extractor_can_read_the_egraph() -> egglogd::Result<()> {
    let session = client().create_session(format!("{RULES} (let $e (Mul (Var \"a\") (Num 1))) (run 1)").as_str())?;
    let egraph = session.egraph(&["$e"])?;
    let mut nodes: Vec<_> = egraph[&egraph.root_eclasses[0]].nodes.iter().map(|id| &egraph[id]).collect();
    nodes.sort();
    assert_eq!(Vec::from_iter(nodes.iter().map(|node| &node.op)), ["Mul", "Var"]);
    assert_eq!(egraph.nid_to_cid(&nodes[0].children[0]), &egraph.root_eclasses[0]);
    Ok(())
}

#[cfg(feature = "egg")]
mod rec_expr {
    use egg::{Id, RecExpr, Symbol, SymbolLang, define_language};
    use egglogd::egg::Vocabulary;

    use super::*;

    define_language! {
        enum Math { "*" = Mul([Id; 2]), "-" = Neg(Id), Num(i32), Var(Symbol), }
    }

    fn math() -> Vocabulary {
        Vocabulary::new().operator("*", 2, "Mul").operator("-", 1, "Neg").integers("Num").symbols("Var")
    }

    /// Returns the server's best term for a text, as an expression.
    fn decoded<L: egg::FromOp>(vocabulary: &Vocabulary, text: &str) -> egglogd::Result<RecExpr<L>> {
        let request = pb::OptimizeRequest { program: RULES.into(), terms: vec![text.into()], ..Default::default() };
        vocabulary.decode(client().optimize(request)?.terms()?[0])
    }

    #[test]
    fn a_language_is_optimized_and_keeps_its_sharing() -> egglogd::Result<()> {
        let expr: RecExpr<Math> = "(* (* (- (- a)) -2) (* (* a 1) -2))".parse().unwrap();
        let mut terms = Builder::new();
        let root = math().encode(&expr, &mut terms)?;
        let best: RecExpr<Math> = math().decode(client().optimize(optimize(terms, root))?.terms()?[0])?;
        assert_eq!((best.to_string().as_str(), best.len()), ("(* (* a -2) (* a -2))", 4));
        Ok(())
    }

    #[test]
    fn each_leaf_has_its_literal_and_comes_back() -> egglogd::Result<()> {
        let all = math().floats("Real").booleans("Bool").operator("pi", 0, "Pi");
        for (vocabulary, leaf, kind, holder) in [
            (&all, "-7", Kind::I64(-7), Some("Num")),
            (&all, "2.0", Kind::F64(2.0), Some("Real")),
            (&all, "-inf", Kind::F64(f64::NEG_INFINITY), Some("Real")),
            (&all, "true", Kind::Boolean(true), Some("Bool")),
            (&all, "nan", Kind::Str("nan".into()), Some("Var")),
            (&all, "-", Kind::Str("-".into()), Some("Var")),
            (&all, "pi", Kind::Call("Pi".into()), None),
            (&all, "\"a b\"", Kind::Str("a b".into()), None),
            (&Vocabulary::new(), "7", Kind::I64(7), None),
            (&Vocabulary::new(), "inf", Kind::Call("inf".into()), None),
        ] {
            let (expr, mut terms) = (RecExpr::from(vec![SymbolLang::leaf(leaf)]), Builder::new());
            let root = vocabulary.encode(&expr, &mut terms)?;
            let dag = Dag::new(terms.nodes())?;
            assert_eq!((dag.term(0)?.kind(), dag.term(1).ok().and_then(|term| term.name())), (&kind, holder));
            assert_eq!(vocabulary.decode(dag.term(root)?)?, expr);
        }
        assert_eq!(decoded::<SymbolLang>(&Vocabulary::new(), "(Neg (Num 2))")?.to_string(), "(Neg (Num 2))");
        Ok(())
    }

    #[test]
    fn what_cannot_be_converted_is_named() {
        let encoded = |nodes: Vec<SymbolLang>| math().encode(&nodes.into(), &mut Builder::new()).unwrap_err();
        for (error, cause) in [
            (encoded(vec![]), "is empty"),
            (encoded(vec![SymbolLang::new("-", vec![Id::from(0)])]), "before one of its children"),
            (encoded(vec![SymbolLang::leaf("9223372036854775808")]), "does not fit an i64"),
            (decoded::<Math>(&math(), "(Var \"1\")").unwrap_err(), "would read the symbol \"1\""),
            (decoded::<Math>(&math(), "(Num 5000000000)").unwrap_err(), "lacks 5000000000"),
            (decoded::<Math>(&Vocabulary::new(), "(Num 2)").unwrap_err(), "lacks Num"),
        ] {
            assert!(error.message().contains(cause), "{error}");
        }
    }
}
