//! Grows an e-graph with egg, from the rewrites and terms of an egglog program over `Math`.
//!
//!     egg-math PROGRAM ITERATIONS
//!
//! It runs egg's default scheduler, back-off, and prints the number of e-nodes.

use std::{env, error::Error, fs, time::Duration};

use egg::{define_language, BackoffScheduler, Id, Pattern, Rewrite, Runner, Symbol};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

// `(Const 1)` and `(Var "x")` are one row each in egglog, so they are one leaf each here.
define_language! {
    enum Math {
        "Diff" = Diff([Id; 2]),
        "Integral" = Integral([Id; 2]),
        "Add" = Add([Id; 2]),
        "Sub" = Sub([Id; 2]),
        "Mul" = Mul([Id; 2]),
        "Div" = Div([Id; 2]),
        "Pow" = Pow([Id; 2]),
        "Ln" = Ln(Id),
        "Sqrt" = Sqrt(Id),
        "Sin" = Sin(Id),
        "Cos" = Cos(Id),
        Const(i64),
        Var(Symbol),
    }
}

enum Form {
    Atom(String),
    List(Vec<Form>),
}

/// Reads a program whose strings hold no spaces, parentheses or semicolons.
fn parse(text: &str) -> Result<Vec<Form>> {
    let (mut open, mut items) = (Vec::new(), Vec::new());
    for line in text.lines() {
        let code = line.split(';').next().unwrap_or_default();
        let spaced = code.replace('(', " ( ").replace(')', " ) ");
        for token in spaced.split_whitespace() {
            match token {
                "(" => open.push(std::mem::take(&mut items)),
                ")" => {
                    let outer = open.pop().ok_or("a parenthesis closes nothing")?;
                    let list = std::mem::replace(&mut items, outer);
                    items.push(Form::List(list));
                }
                _ => items.push(Form::Atom(token.to_owned())),
            }
        }
    }
    if !open.is_empty() {
        return Err("a parenthesis is not closed".into());
    }
    Ok(items)
}

/// Writes a term or pattern in egg's syntax.
fn translate(form: &Form) -> Result<String> {
    match form {
        Form::Atom(variable) => Ok(format!("?{variable}")),
        Form::List(items) => match items.as_slice() {
            [Form::Atom(head), Form::Atom(leaf)] if head == "Const" || head == "Var" => {
                Ok(leaf.trim_matches('"').to_owned())
            }
            [Form::Atom(head), args @ ..] => {
                let args = args.iter().map(translate).collect::<Result<Vec<_>>>()?;
                Ok(format!("({head} {})", args.join(" ")))
            }
            _ => Err("a call has no name".into()),
        },
    }
}

fn pattern(form: &Form) -> Result<Pattern<Math>> {
    Ok(translate(form)?.parse()?)
}

fn main() -> Result<()> {
    let args: Vec<String> = env::args().skip(1).collect();
    let [path, iterations] = args.as_slice() else {
        return Err("usage: egg-math PROGRAM ITERATIONS".into());
    };
    let mut runner = Runner::<Math, ()>::default()
        .with_scheduler(BackoffScheduler::default())
        .with_iter_limit(iterations.parse()?)
        .with_node_limit(usize::MAX)
        .with_time_limit(Duration::MAX);
    let mut rules = Vec::new();
    for form in parse(&fs::read_to_string(path)?)? {
        let Form::List(items) = &form else { continue };
        match items.as_slice() {
            [Form::Atom(head), from, to] if head == "rewrite" => {
                let name = rules.len().to_string();
                rules.push(Rewrite::new(name, pattern(from)?, pattern(to)?)?);
            }
            [Form::Atom(head), ..] if head.contains("rewrite") || head == "rule" => {
                return Err("only plain rewrites are supported".into());
            }
            [Form::Atom(head), ..] if head.starts_with(char::is_uppercase) => {
                runner = runner.with_expr(&translate(&form)?.parse()?);
            }
            _ => {}
        }
    }
    let runner = runner.run(&rules);
    println!("{}", runner.egraph.total_number_of_nodes());
    // Freeing the e-graph is no part of growing it.
    std::mem::forget(runner);
    Ok(())
}
