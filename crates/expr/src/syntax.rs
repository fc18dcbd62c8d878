//! What a user wrote: the text of a formula, and its syntax tree.

use std::sync::Arc;

use crate::operator::{Binary, Unary};

/// The text of an expression or equation, and where it stands in a model.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Formula {
    /// The text as written.
    pub text: Arc<str>,
    /// A label such as `blocks.firm.define[0]`.
    pub origin: Arc<str>,
}

impl Formula {
    /// A formula that is not parsed yet.
    pub fn new(text: impl AsRef<str>, origin: impl AsRef<str>) -> Self {
        Self { text: text.as_ref().into(), origin: origin.as_ref().into() }
    }
}

/// A range of bytes in a formula's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    /// The first byte.
    pub start: usize,
    /// One past the last byte.
    pub end: usize,
}

impl Span {
    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }
}

/// `left = right`, or a bare `left` that stands for `left = 0`.
#[derive(Clone, Debug, PartialEq)]
pub struct Equation {
    /// The left side.
    pub left: Syntax,
    /// The right side, if there is an `=`.
    pub right: Option<Syntax>,
}

impl Equation {
    /// `left - right`.
    pub fn residual(self) -> Syntax {
        match self.right {
            None => self.left,
            Some(right) => Syntax::binary(Binary::Sub, self.left, right),
        }
    }
}

/// An expression as written.
#[derive(Clone, Debug, PartialEq)]
pub struct Syntax {
    /// What it is.
    pub kind: Kind,
    /// Where it stands.
    pub span: Span,
}

/// The forms of an expression.
#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    /// A literal.
    Number(f64),
    /// `x`, `x(-1)` or `x(+2)`.
    Name {
        /// The name.
        name: String,
        /// Periods ahead; negative for a lag.
        shift: i32,
    },
    /// A prefix operator.
    Unary(Unary, Box<Syntax>),
    /// An infix operator.
    Binary(Binary, Box<Syntax>, Box<Syntax>),
    /// `f(a, b)`.
    Call {
        /// The function.
        name: String,
        /// Its arguments.
        args: Vec<Syntax>,
    },
    /// `[a, b]`.
    List(Vec<Syntax>),
}

impl Syntax {
    /// `left op right`, spanning both.
    pub fn binary(op: Binary, left: Syntax, right: Syntax) -> Syntax {
        Syntax { span: left.span.to(right.span), kind: Kind::Binary(op, Box::new(left), Box::new(right)) }
    }

    /// The name, if this is a name with no lead or lag.
    pub fn plain_name(&self) -> Option<&str> {
        match &self.kind {
            Kind::Name { name, shift: 0 } => Some(name),
            _ => None,
        }
    }

    /// Calls `visit` with every name, its shift and its span, from left to right.
    pub fn visit_names(&self, visit: &mut dyn FnMut(&str, i32, Span)) {
        match &self.kind {
            Kind::Number(_) => {}
            Kind::Name { name, shift } => visit(name, *shift, self.span),
            Kind::Unary(_, inner) => inner.visit_names(visit),
            Kind::Binary(_, left, right) => {
                left.visit_names(visit);
                right.visit_names(visit);
            }
            Kind::Call { args: items, .. } | Kind::List(items) => {
                for item in items {
                    item.visit_names(visit);
                }
            }
        }
    }
}
