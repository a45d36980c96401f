//! Terms as lists of nodes. Nothing here recurses, so depth does not matter.

use std::collections::{BTreeSet, HashMap};
use std::fmt;

use prost::Message;

use crate::pb::node::Kind;
use crate::{Error, Result, pb};

/// A node's index in its list, which serves as an argument, a root or a cell of a row.
pub type Place = u32;

/// Makes the nodes of a request. Equal terms get the same place.
#[derive(Clone, Debug, Default)]
pub struct Builder {
    nodes: Vec<pb::Node>,
    /// By each node's encoding, which tells 0.0 from -0.0 and takes a NaN as equal to itself.
    places: HashMap<Vec<u8>, Place>,
}

impl Builder {
    /// Makes an empty builder.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a call of a constructor, relation, primitive, function or global.
    pub fn call(&mut self, name: &str, args: &[Place]) -> Place {
        self.call_of_sort("", name, args)
    }

    /// Adds a call and names its sort. A primitive such as `vec-empty` needs that where its users do not tell which
    /// overload it is, or where they want different ones.
    pub fn call_of_sort(&mut self, sort: &str, name: &str, args: &[Place]) -> Place {
        self.add(pb::Node { kind: Some(Kind::Call(name.into())), args: args.into(), sort: sort.into() })
    }

    /// Adds an `i64`.
    pub fn i64(&mut self, value: i64) -> Place {
        self.leaf(Kind::I64(value))
    }

    /// Adds an `f64`.
    pub fn f64(&mut self, value: f64) -> Place {
        self.leaf(Kind::F64(value))
    }

    /// Adds a `String`.
    pub fn string(&mut self, value: &str) -> Place {
        self.leaf(Kind::Str(value.into()))
    }

    /// Adds a `bool`.
    pub fn bool(&mut self, value: bool) -> Place {
        self.leaf(Kind::Boolean(value))
    }

    /// Adds the value `()`.
    pub fn unit(&mut self) -> Place {
        self.leaf(Kind::Unit(true))
    }

    /// Adds the class that a handle from the same session stands for.
    pub fn handle(&mut self, handle: &str) -> Place {
        self.leaf(Kind::Handle(handle.into()))
    }

    /// Adds a term of a reply. Its nodes keep their sorts.
    pub fn copy(&mut self, term: Term<'_>) -> Place {
        term.fold(|term, args| self.add(pb::Node { args, ..term.node().clone() }))
    }

    /// What has been added so far.
    pub fn nodes(&self) -> &[pb::Node] {
        &self.nodes
    }

    /// Returns what has been added, for a request's `nodes`.
    pub fn into_nodes(self) -> Vec<pb::Node> {
        self.nodes
    }

    pub(crate) fn leaf(&mut self, kind: Kind) -> Place {
        self.add(pb::Node { kind: Some(kind), ..Default::default() })
    }

    fn add(&mut self, node: pb::Node) -> Place {
        *self.places.entry(node.encode_to_vec()).or_insert_with(|| {
            self.nodes.push(node);
            (self.nodes.len() - 1) as Place
        })
    }
}

/// A list of nodes that has been checked: each is of a known kind, and comes after its arguments.
#[derive(Clone, Copy, Debug)]
pub struct Dag<'a>(&'a [pb::Node]);

impl<'a> Dag<'a> {
    /// Checks the nodes of a reply.
    pub fn new(nodes: &'a [pb::Node]) -> Result<Self> {
        for (place, node) in nodes.iter().enumerate() {
            if node.kind.is_none() {
                return Err(Error::invalid(format!("node {place} is of no known kind")));
            }
            if let Some(arg) = node.args.iter().find(|&&arg| arg as usize >= place) {
                return Err(Error::invalid(format!("node {place} has the argument {arg}, which is no earlier node")));
            }
        }
        Ok(Self(nodes))
    }

    /// Returns the term at a place.
    pub fn term(self, place: Place) -> Result<Term<'a>> {
        if place as usize >= self.0.len() {
            return Err(Error::invalid(format!("there is no node {place} among {}", self.0.len())));
        }
        Ok(Term { nodes: self.0, place })
    }
}

/// A node of a [`Dag`], with all that is below it.
#[derive(Clone, Copy)]
pub struct Term<'a> {
    nodes: &'a [pb::Node],
    place: Place,
}

impl<'a> Term<'a> {
    /// Its index among the reply's `nodes` and `origins`.
    pub fn place(self) -> Place {
        self.place
    }

    /// The call or literal at its top.
    pub fn kind(self) -> &'a Kind {
        self.node().kind.as_ref().expect("Dag::new has checked the kinds")
    }

    /// The name of what it calls, unless it is a literal.
    pub fn name(self) -> Option<&'a str> {
        if let Kind::Call(name) = self.kind() { Some(name) } else { None }
    }

    /// The name of its sort.
    pub fn sort(self) -> &'a str {
        &self.node().sort
    }

    /// The arguments of its call.
    pub fn args(self) -> impl ExactSizeIterator<Item = Term<'a>> + DoubleEndedIterator {
        self.node().args.iter().map(move |&place| Term { place, ..self })
    }

    /// Turns the term into a value of yours, from the bottom up. `visit` gets each distinct subterm once, with the
    /// values of its arguments, and the whole term last.
    pub fn fold<T: Clone>(self, mut visit: impl FnMut(Term<'a>, Vec<T>) -> T) -> T {
        let Ok(value) = self.try_fold(|term, args| Ok::<_, std::convert::Infallible>(visit(term, args)));
        value
    }

    /// Is like [`fold`](Self::fold), and stops at the first error.
    pub fn try_fold<T: Clone, E>(self, mut visit: impl FnMut(Term<'a>, Vec<T>) -> Result<T, E>) -> Result<T, E> {
        let (mut below, mut open) = (BTreeSet::new(), vec![self]);
        while let Some(term) = open.pop() {
            open.extend(term.args().filter(|arg| below.insert(arg.place)));
        }
        let mut values = HashMap::with_capacity(below.len());
        let mut value_of = |term: Term<'a>, values: &HashMap<Place, T>| {
            visit(term, term.args().map(|arg| values[&arg.place].clone()).collect())
        };
        for place in below {
            values.insert(place, value_of(Term { place, ..self }, &values)?);
        }
        value_of(self, &values)
    }

    fn node(self) -> &'a pb::Node {
        &self.nodes[self.place as usize]
    }
}

/// Shows only the top node, since a DAG's tree can be exponentially large.
impl fmt::Debug for Term<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Term").field(&self.place).field(self.node()).finish()
    }
}

impl pb::OptimizeResponse {
    /// Returns the best term of each root, in the order of `results`.
    pub fn terms(&self) -> Result<Vec<Term<'_>>> {
        let dag = Dag::new(&self.nodes)?;
        self.results.iter().map(|result| dag.term(result.root)).collect()
    }
}
