//! The expression language: parse, simplify, differentiate, and evaluate a whole array at a time.
//!
//! A [`Formula`] parses to [`Syntax`]. [`lower`] turns that into nodes of a [`Graph`], asking a [`Scope`]
//! what each name means. Derivatives are more nodes of the same graph, and a [`Tape`] evaluates any of them.
//!
//! ```
//! use seqspace_expr::{Graph, Tape};
//!
//! let mut graph = Graph::default();
//! let x = graph.leaf(0);
//! let three = graph.constant(3.0);
//! let cube = graph.pow(x, three);
//! let slope = graph.derivative(cube, 0);
//! assert_eq!(Tape::compile(&graph, &[cube, slope]).scalar(|_| 2.0), [8.0, 12.0]);
//! ```

mod derivative;
mod diagnostic;
mod functions;
mod fuse;
mod graph;
mod lexer;
mod lower;
mod operand;
mod operator;
mod parser;
#[cfg(target_arch = "x86_64")]
mod shuffle;
mod syntax;
mod tape;
mod vector;

pub use diagnostic::{Diagnostic, FormulaError, Place, most_alike, nearest};
pub use graph::{Graph, Id, Leaf, Node};
pub use lower::{Scope, arguments, evaluate, lower};
pub use operand::{Operand, gather, scatter};
pub use operator::{Binary, Unary};
pub use parser::is_name;
pub use syntax::{Equation, Formula, Kind, Span, Syntax};
pub use tape::{CHUNK, Tape};
