//! Text to tokens.

use crate::diagnostic::{Diagnostic, FormulaError};
use crate::operator::Binary;
use crate::syntax::{Formula, Span};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Operator(Binary),
    Not,
    Equals,
    Comma,
    Open,
    Close,
    OpenList,
    CloseList,
    Semicolon,
    End,
}

/// Longer spellings come before their prefixes.
const SYMBOLS: &[(&str, Token<'static>)] = &[
    ("**", Token::Operator(Binary::Pow)),
    ("<=", Token::Operator(Binary::LessOrEqual)),
    (">=", Token::Operator(Binary::GreaterOrEqual)),
    ("==", Token::Operator(Binary::Equal)),
    ("!=", Token::Operator(Binary::NotEqual)),
    ("&&", Token::Operator(Binary::And)),
    ("||", Token::Operator(Binary::Or)),
    ("+", Token::Operator(Binary::Add)),
    ("-", Token::Operator(Binary::Sub)),
    ("*", Token::Operator(Binary::Mul)),
    ("/", Token::Operator(Binary::Div)),
    ("^", Token::Operator(Binary::Pow)),
    ("<", Token::Operator(Binary::Less)),
    (">", Token::Operator(Binary::Greater)),
    // As pasted from a paper: minus sign, en dash, times, dots, inequalities.
    ("\u{2212}", Token::Operator(Binary::Sub)),
    ("\u{2013}", Token::Operator(Binary::Sub)),
    ("\u{d7}", Token::Operator(Binary::Mul)),
    ("\u{b7}", Token::Operator(Binary::Mul)),
    ("\u{22c5}", Token::Operator(Binary::Mul)),
    ("\u{2264}", Token::Operator(Binary::LessOrEqual)),
    ("\u{2265}", Token::Operator(Binary::GreaterOrEqual)),
    ("=", Token::Equals),
    (",", Token::Comma),
    ("(", Token::Open),
    (")", Token::Close),
    ("[", Token::OpenList),
    ("]", Token::CloseList),
    (";", Token::Semicolon),
];

/// The tokens of a formula, ending with [`Token::End`].
pub(crate) fn tokens(formula: &Formula) -> Result<Vec<(Token<'_>, Span)>, Diagnostic> {
    let text: &str = &formula.text;
    let mut tokens = Vec::new();
    let mut start = 0;
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        if first.is_whitespace() {
            start += first.len_utf8();
        } else if first == '#' || rest.starts_with("//") {
            start += rest.find('\n').unwrap_or(rest.len());
        } else {
            let character = Span { start, end: start + first.len_utf8() };
            let (token, length) =
                token(rest).ok_or_else(|| formula.error(character, FormulaError::Character(first)))?;
            let span = Span { start, end: start + length };
            if token == Token::Number(f64::INFINITY) {
                return Err(formula.error(span, FormulaError::NumberTooLarge));
            }
            tokens.push((token, span));
            start = span.end;
        }
    }
    let end = tokens.last().map_or(0, |(_, span)| span.end);
    tokens.push((Token::End, Span { start: end, end }));
    Ok(tokens)
}

/// The token at the start of `text`, and its length.
fn token(text: &str) -> Option<(Token<'_>, usize)> {
    if text.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        return number(text);
    }
    if text.starts_with(|c: char| c.is_alphabetic() || c == '_') {
        // Only ASCII digits: `x²` must not pass for a name.
        let word = &text[..run(text, |c| c.is_alphabetic() || c.is_ascii_digit() || c == '_')];
        let token = match word {
            "and" => Token::Operator(Binary::And),
            "or" => Token::Operator(Binary::Or),
            "not" => Token::Not,
            _ => Token::Name(word),
        };
        return Some((token, word.len()));
    }
    SYMBOLS.iter().find(|(symbol, _)| text.starts_with(symbol)).map(|(symbol, token)| (*token, symbol.len()))
}

fn number(text: &str) -> Option<(Token<'static>, usize)> {
    let digits = |from: usize| from + run(&text[from..], |c| c.is_ascii_digit());
    let mut end = digits(0);
    if text[end..].starts_with('.') {
        end = digits(end + 1);
    }
    if let Some(exponent) = text[end..].strip_prefix(['e', 'E']) {
        let unsigned = exponent.strip_prefix(['+', '-', '\u{2212}']).unwrap_or(exponent);
        if unsigned.starts_with(|c: char| c.is_ascii_digit()) {
            end = digits(text.len() - unsigned.len());
        }
    }
    text[..end].replace('\u{2212}', "-").parse().ok().map(|value| (Token::Number(value), end))
}

/// The length in bytes of the longest prefix whose characters all pass.
fn run(text: &str, passes: impl Fn(char) -> bool) -> usize {
    text.find(|c| !passes(c)).unwrap_or(text.len())
}
