//! The text of a file: JSON with comments and trailing commas, and where each of its values stands.

use indexmap::IndexMap;
use jsonc_parser::common::{Range, Ranged};
use jsonc_parser::errors::{ParseError, ParseErrorKind};
use jsonc_parser::{CollectOptions, ParseOptions, ast, parse_to_ast};
use seqspace_expr::{Formula, Place, Span};
use serde_json::{Map, Number, Value};

use super::Snapshot;
use super::used_files::UsedFiles;
use crate::error::{Error, MOST_ERRORS, SyntaxError};
use crate::limits::{MOST_BYTES, MOST_NESTING};

/// How many characters of a long line a message shows on each side of an error.
const CONTEXT: usize = 100;
const MINUS: char = '\u{2212}';

const DIALECT: ParseOptions = ParseOptions {
    allow_comments: true,
    allow_trailing_commas: true,
    allow_unary_plus_numbers: true,
    allow_bare_decimal_point_numbers: true,
    allow_loose_object_property_names: false,
    allow_missing_commas: false,
    allow_single_quoted_strings: false,
    allow_hexadecimal_numbers: false,
    allow_non_finite_numbers: false,
    allow_extended_string_escapes: false,
};

/// A file as it was written.
#[derive(Debug)]
pub(super) struct Source {
    name: String,
    text: String,
    /// The offset at which each line starts.
    lines: Vec<usize>,
    pub root: Node,
}

/// Where one value stands.
#[derive(Debug, Default)]
pub(super) struct Node {
    /// Its key or, if it has none, the value itself.
    pub key: Span,
    pub value: Span,
    /// A string, with its escapes decoded.
    pub text: Option<String>,
    /// By key, or by position in a list.
    pub children: IndexMap<String, Node>,
}

impl Source {
    /// The one JSON object that `text` holds, and its layout.
    pub fn parse(name: &str, text: &str) -> Result<(Value, Self), Error> {
        let file = name.to_owned();
        if text.len() as u64 > MOST_BYTES {
            return Err(SyntaxError::TooLarge { file, bytes: text.len() }.into());
        }
        let text = text.trim_start_matches('\u{feff}');
        let mut source = Self {
            name: file.clone(),
            text: text.to_owned(),
            lines: line_starts(text),
            root: Node::default(),
        };
        // A number may have a pasted minus sign. The padding keeps every offset as it is in the file.
        let plain = text.replace(MINUS, "  -");
        let tree = match tree(&plain).map_err(|error| source.syntax_error(&error))? {
            Some(tree @ ast::Value::Object(_)) => tree,
            Some(_) => return Err(SyntaxError::NotAnObject { file }.into()),
            None => return Err(SyntaxError::Empty { file }.into()),
        };
        let mut errors = Vec::new();
        let (json, root) = source.convert(&tree, 1, &mut errors);
        source.root = root;
        Error::all(errors).map(|()| (json, source))
    }

    pub fn snapshot(&self, used_files: &UsedFiles) -> Snapshot {
        Snapshot { label: self.name.clone(), text: self.text.clone(), uses: used_files.snapshots() }
    }

    pub fn bytes(&self) -> u64 {
        self.text.len() as u64
    }

    fn convert(&self, tree: &ast::Value, depth: usize, errors: &mut Vec<Error>) -> (Value, Node) {
        let whole = span(tree.range());
        let mut node = Node { key: whole, value: whole, ..Node::default() };
        let json = match tree {
            ast::Value::Object(_) | ast::Value::Array(_) if depth > MOST_NESTING => {
                self.report(SyntaxError::TooDeep, whole, errors)
            }
            ast::Value::Object(object) => self.object(object, &mut node, depth, errors).into(),
            ast::Value::Array(list) => {
                Value::from_iter(list.elements.iter().enumerate().map(|(index, item)| {
                    let (json, child) = self.convert(item, depth + 1, errors);
                    node.children.insert(index.to_string(), child);
                    json
                }))
            }
            ast::Value::StringLit(string) => {
                node.text.insert(self.string(whole, &string.value)).as_str().into()
            }
            ast::Value::NumberLit(literal) => number(literal.value)
                .map_or_else(|| self.report(SyntaxError::Number, whole, errors), Value::Number),
            ast::Value::BooleanLit(literal) => literal.value.into(),
            ast::Value::NullKeyword(_) => Value::Null,
        };
        (json, node)
    }

    fn object(
        &self,
        object: &ast::Object,
        node: &mut Node,
        depth: usize,
        errors: &mut Vec<Error>,
    ) -> Map<String, Value> {
        let mut entries = Map::new();
        for property in &object.properties {
            let at = span(property.name.range());
            let key = self.string(at, property.name.as_str());
            if let Some(first) = node.children.get(&key) {
                self.report(SyntaxError::Repeated { key, line: self.line(first.key.start) }, at, errors);
                continue;
            }
            let (json, child) = self.convert(&property.value, depth + 1, errors);
            entries.insert(key.clone(), json);
            node.children.insert(key, Node { key: at, ..child });
        }
        entries
    }

    /// The string at `at`, with the minus signs that the parser did not see.
    fn string(&self, at: Span, parsed: &str) -> String {
        let literal = &self.text[at.start..at.end];
        match literal.contains(MINUS).then(|| tree(literal)) {
            Some(Ok(Some(ast::Value::StringLit(string)))) => string.value.into_owned(),
            _ => parsed.to_owned(),
        }
    }

    /// Notes an error, and gives a value to go on with.
    fn report(&self, error: SyntaxError, at: Span, errors: &mut Vec<Error>) -> Value {
        if errors.len() <= MOST_ERRORS {
            errors.push(Error::from(error).at(self.place(at)));
        }
        Value::Null
    }

    fn syntax_error(&self, error: &ParseError) -> Error {
        let Span { start, end } = span(error.range());
        let start = self.boundary(start);
        let error = match error.kind() {
            ParseErrorKind::NestingDepthExceeded => SyntaxError::TooDeep,
            kind => SyntaxError::Json {
                file: self.name.clone(),
                cause: kind.to_string().to_lowercase(),
                advice: advice(&self.text[..start], &self.text[start..]),
            },
        };
        Error::from(error).at(self.place(Span { start, end }))
    }

    fn boundary(&self, offset: usize) -> usize {
        (0..=offset.min(self.text.len())).rfind(|&at| self.text.is_char_boundary(at)).unwrap_or(0)
    }

    /// The number of the line that holds `offset`, from 1.
    fn line(&self, offset: usize) -> usize {
        self.lines.partition_point(|&start| start <= offset)
    }

    /// `file:line`
    pub fn file_and_line(&self, offset: usize) -> String {
        format!("{}:{}", self.name, self.line(offset))
    }

    /// The line on which `span` starts, labelled `file:line:column`.
    pub fn place(&self, span: Span) -> Place {
        let start = self.boundary(span.start);
        let before = &self.text[self.lines[self.line(start) - 1]..start];
        let after = self.text[start..].split(['\r', '\n']).next().expect("a split has at least one piece");
        let column = before.chars().count() + 1;
        let width = after.char_indices().take_while(|&(at, _)| start + at < span.end).take(CONTEXT).count();

        let shown = |text: &str, skip: usize, take: usize| -> String {
            text.chars().skip(skip).take(take).map(|c| if c.is_control() { ' ' } else { c }).collect()
        };
        let before = shown(before, column.saturating_sub(CONTEXT + 1), CONTEXT);
        let before = before.trim_start();
        let part = shown(after, 0, width);
        let after = shown(after, width, CONTEXT);
        let origin = format!("{}:{column}", self.file_and_line(start));
        let span = Span { start: before.len(), end: before.len() + part.len() };
        Formula::new(format!("{before}{part}{after}"), origin).at(span)
    }

    /// Where a part of a string stands in the file, in which an escape is longer than its character.
    pub fn within(&self, string: &Node, part: Span) -> Span {
        let decoded = string.text.as_deref().expect("only a string has parts");
        let written = |offset: usize| {
            decoded.get(..offset).unwrap_or(decoded).chars().fold(string.value.start + 1, |at, character| {
                at + match self.text.as_bytes().get(at..at + 2) {
                    Some(b"\\u") => 6 * character.len_utf16(),
                    Some([b'\\', _]) => 2,
                    _ => character.len_utf8(),
                }
            })
        };
        Span { start: written(part.start), end: written(part.end) }
    }
}

fn tree(text: &str) -> Result<Option<ast::Value<'_>>, ParseError> {
    parse_to_ast(text, &CollectOptions::default(), &DIALECT).map(|parsed| parsed.value)
}

fn span(range: Range) -> Span {
    Span { start: range.start, end: range.end }
}

/// A line ends with LF, CRLF or CR.
fn line_starts(text: &str) -> Vec<usize> {
    let ends = text.match_indices(['\r', '\n']).filter(|&(at, _)| !text[at..].starts_with("\r\n"));
    [0].into_iter().chain(ends.map(|(at, _)| at + 1)).collect()
}

/// `50.0` is the whole number 50, as some programs write it.
fn number(literal: &str) -> Option<Number> {
    let value: f64 = literal.parse().ok()?;
    if value.fract() == 0.0 && value.abs() < 1e15 {
        Some((value as i64).into())
    } else {
        Number::from_f64(value)
    }
}

/// The likely cause of a syntax error, from the text on either side of it.
fn advice(before: &str, after: &str) -> &'static str {
    const CURLY: [char; 7] = ['“', '”', '„', '‘', '’', '«', '»'];
    let line = before.rsplit(['\r', '\n']).next().expect("a split has at least one piece");
    let digit = |c: char| c.is_ascii_digit();
    // A curly quote that was meant to close a string leaves it open until the next straight one.
    let last_string = before.strip_suffix('"').and_then(|rest| rest.rsplit('"').next()).unwrap_or_default();
    if after.starts_with(CURLY) || last_string.contains(CURLY) {
        ". It has curly (smart) quotes, as a word processor types them; replace them with straight ones, \""
    } else if after.starts_with(['#', '%']) {
        ". A comment starts with //, and a percentage is written as a fraction"
    } else if after.starts_with("```") {
        ". Remove the Markdown fence around the model"
    } else if after.starts_with('\\') {
        ". Write a backslash as \\\\, or use / in a path"
    } else if after.starts_with(digit) && line.strip_suffix(',').is_some_and(|rest| rest.ends_with(digit)) {
        ". Write a number with a decimal point, not a comma"
    } else if after.starts_with(|c: char| c.is_alphabetic() || "'/*^(".contains(c)) {
        ". Keys, names and formulas go in double quotes"
    } else {
        ""
    }
}
