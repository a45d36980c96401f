//! Converts terms from and to [`egg::RecExpr`]. Sharing survives in both directions.

use std::fmt::Display;

use ::egg::{FromOp, Id, Language, RecExpr};

use crate::pb::node::Kind;
use crate::{Builder, Error, Place, Result, Term};

/// Says how the nodes of an egg language are written in an egglog datatype.
///
/// egg's `(* a 2)` is usually `(Mul (Var "a") (Num 2))` in egglog. That takes
/// `Vocabulary::new().operator("*", 2, "Mul").symbols("Var").integers("Num")`.
///
/// A node is known by what it displays. By default, a leaf that shows an `i64`, an `f64`, a `bool` or a text in double
/// quotes is that literal, and any other node is a call of the constructor that has its name. For a language that this
/// cannot describe, use a [`Builder`] and [`Term::fold`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Vocabulary {
    operators: Vec<Operator>,
    integers: Option<String>,
    floats: Option<String>,
    booleans: Option<String>,
    symbols: Option<String>,
}

#[derive(Clone, Debug)]
struct Operator {
    name: String,
    arity: usize,
    constructor: String,
}

impl Vocabulary {
    /// Makes the default vocabulary.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the constructor for an operator that has so many children.
    pub fn operator(mut self, name: &str, arity: usize, constructor: &str) -> Self {
        self.operators.push(Operator { name: name.into(), arity, constructor: constructor.into() });
        self
    }

    /// Names the constructor that holds an integer leaf as an `i64`.
    pub fn integers(self, constructor: &str) -> Self {
        Self { integers: Some(constructor.into()), ..self }
    }

    /// Names the constructor that holds a numeric leaf as an `f64`. It also takes the integers, if they have none.
    pub fn floats(self, constructor: &str) -> Self {
        Self { floats: Some(constructor.into()), ..self }
    }

    /// Names the constructor that holds `true` and `false`.
    pub fn booleans(self, constructor: &str) -> Self {
        Self { booleans: Some(constructor.into()), ..self }
    }

    /// Names the constructor that holds any other leaf as a `String`.
    /// A constant then needs an [`operator`](Self::operator).
    pub fn symbols(self, constructor: &str) -> Self {
        Self { symbols: Some(constructor.into()), ..self }
    }

    /// Adds all the nodes of an expression to a builder, and returns the place of its root.
    pub fn encode<L: Language + Display>(&self, expr: &RecExpr<L>, builder: &mut Builder) -> Result<Place> {
        let mut places = Vec::with_capacity(expr.len());
        for node in expr.iter() {
            let args: Vec<Place> = (node.children().iter().map(|&child| places.get(usize::from(child)).copied()))
                .collect::<Option<_>>()
                .ok_or_else(|| Error::invalid(format!("{node} comes before one of its children in the RecExpr")))?;
            let name = node.to_string();
            let (kind, holder) = self.meaning(&name, args.len())?;
            let place = match kind {
                Kind::Call(constructor) => builder.call(&constructor, &args),
                literal => builder.leaf(literal),
            };
            places.push(holder.map_or(place, |holder| builder.call(holder, &[place])));
        }
        places.pop().ok_or_else(|| Error::invalid("the RecExpr is empty"))
    }

    /// Returns a term as an expression. It fails if the language lacks one of the nodes.
    pub fn decode<L: FromOp>(&self, term: Term<'_>) -> Result<RecExpr<L>> {
        let mut expr = RecExpr::default();
        let mut add = |name: &str, children: Vec<Id>| match L::from_op(name, children) {
            Ok(node) if mistaken(name, &node) => Err(Error::invalid(format!("the language lacks {name} as a number"))),
            Ok(node) => Ok(expr.add(node)),
            Err(why) => Err(Error::invalid(format!("the language lacks {name}: {why:?}"))),
        };
        // A literal becomes a node only when its user turns out not to be the constructor that holds it.
        let root = term.try_fold(|term, args: Vec<Option<Id>>| {
            let Some(constructor) = term.name() else { return Ok(None) };
            if let Some(leaf) = self.held(term)? {
                return add(&leaf, Vec::new()).map(Some);
            }
            let children = (term.args().zip(args).map(|(arg, id)| id.map_or_else(|| add(&bare(arg)?, Vec::new()), Ok)))
                .collect::<Result<Vec<_>>>()?;
            let operator = self.operators.iter().find(|op| op.constructor == constructor && op.arity == children.len());
            add(operator.map_or(constructor, |op| &op.name), children).map(Some)
        })?;
        if root.is_none() {
            add(&bare(term)?, Vec::new())?;
        }
        Ok(expr)
    }

    /// Returns the call or literal that a node of egg stands for, and the constructor that holds it.
    fn meaning(&self, name: &str, arity: usize) -> Result<(Kind, Option<&str>)> {
        let digits = name.strip_prefix('-').unwrap_or(name);
        let numeric = is_numeric(name);
        let integer = numeric && digits.bytes().all(|c| c.is_ascii_digit());
        // Other words that Rust reads as floats, such as nan and infinity, are likelier to be variables.
        let float = numeric || self.floats.is_some() && matches!(digits, "inf" | "NaN");
        Ok(if let Some(op) = self.operators.iter().find(|op| op.name == name && op.arity == arity) {
            (Kind::Call(op.constructor.clone()), None)
        } else if arity > 0 {
            (Kind::Call(name.into()), None)
        } else if integer && (self.integers.is_some() || self.floats.is_none()) {
            let value = name.parse().map_err(|_| Error::invalid(format!("{name} does not fit an i64")))?;
            (Kind::I64(value), self.integers.as_deref())
        } else if let (true, Ok(value)) = (float, name.parse()) {
            (Kind::F64(value), self.floats.as_deref())
        } else if let Ok(value) = name.parse() {
            (Kind::Boolean(value), self.booleans.as_deref())
        } else if let Some(text) = name.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
            (Kind::Str(text.into()), None)
        } else if self.symbols.is_some() {
            (Kind::Str(name.into()), self.symbols.as_deref())
        } else {
            (Kind::Call(name.into()), None)
        })
    }

    /// Returns the leaf of egg for a term such as `(Num 2)`, or `None` for any other term.
    fn held(&self, term: Term<'_>) -> Result<Option<String>> {
        let (Some(literal), 1) = (term.args().next(), term.args().len()) else { return Ok(None) };
        let holder = match literal.kind() {
            Kind::I64(_) => &self.integers,
            Kind::F64(_) => &self.floats,
            Kind::Boolean(_) => &self.booleans,
            Kind::Str(_) => &self.symbols,
            _ => &None,
        };
        if holder.as_deref() != term.name() {
            return Ok(None);
        }
        let Kind::Str(symbol) = literal.kind() else { return bare(literal).map(Some) };
        if self.meaning(symbol, 0)? != (literal.kind().clone(), term.name()) {
            return Err(Error::invalid(format!("egg would read the symbol {symbol:?} as a literal or an operator")));
        }
        Ok(Some(symbol.clone()))
    }
}

/// Tells whether a language that has numbers has taken one as a symbol, as `define_language!` does if it does not fit.
fn mistaken<L: FromOp>(name: &str, node: &L) -> bool {
    let is_like = |leaf| L::from_op(leaf, Vec::new()).is_ok_and(|leaf| leaf.discriminant() == node.discriminant());
    is_numeric(name) && is_like("a_symbol") && !is_like("0")
}

fn is_numeric(name: &str) -> bool {
    name.strip_prefix('-').unwrap_or(name).starts_with(|c: char| c.is_ascii_digit())
}

/// Returns how egg shows a literal that no constructor holds.
fn bare(literal: Term<'_>) -> Result<String> {
    match literal.kind() {
        Kind::I64(value) => Ok(value.to_string()),
        Kind::F64(value) => Ok(format!("{value:?}")),
        Kind::Boolean(value) => Ok(value.to_string()),
        Kind::Str(text) => Ok(format!("\"{text}\"")),
        other => Err(Error::invalid(format!("egg has no node for {other:?}"))),
    }
}
