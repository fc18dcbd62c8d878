//! Tokens to a syntax tree, by precedence climbing.

use crate::diagnostic::{Diagnostic, FormulaError};
use crate::functions::is_function;
use crate::lexer::{Token, tokens};
use crate::operator::{Binary, Unary};
use crate::syntax::{Equation, Formula, Kind, Span, Syntax};

/// Bounds the depth of a tree, and so the stack of everything that walks one. A sum of n terms is n deep.
const MAX_DEPTH: usize = 500;
/// The longest lead or lag, in periods. It bounds the padding that a path needs.
const MAX_SHIFT: i32 = 10_000;

// Levels of precedence, on the scale of `precedence`. A higher one binds more tightly.
const NOT: u8 = 3;
const COMPARISON: u8 = 4;
const PREFIX_MINUS: u8 = 7;

fn precedence(op: Binary) -> u8 {
    match op {
        Binary::Or => 1,
        Binary::And => 2,
        Binary::Add | Binary::Sub => 5,
        Binary::Mul | Binary::Div => 6,
        Binary::Pow => 8,
        _ => COMPARISON,
    }
}

/// Whether a formula could refer to `text` as a name.
pub fn is_name(text: &str) -> bool {
    let syntax = Formula::new(text, "").expression();
    syntax.is_ok_and(|syntax| syntax.plain_name() == Some(text)) && !is_function(text)
}

impl Formula {
    /// Parses the text as one expression.
    ///
    /// # Errors
    ///
    /// Points to the first place at which the text breaks the grammar or one of its limits.
    pub fn expression(&self) -> Result<Syntax, Diagnostic> {
        let mut parser = Parser::new(self)?;
        let (syntax, _) = parser.binding_at_least(0)?;
        parser.finish()?;
        Ok(syntax)
    }

    /// Parses the text as `left = right`, or as a bare `left`.
    ///
    /// # Errors
    ///
    /// Points to the first place at which the text breaks the grammar or one of its limits.
    pub fn equation(&self) -> Result<Equation, Diagnostic> {
        let mut parser = Parser::new(self)?;
        let (left, _) = parser.binding_at_least(0)?;
        let right = if parser.take(Token::Equals) { Some(parser.binding_at_least(0)?.0) } else { None };
        parser.finish()?;
        Ok(Equation { left, right })
    }

    /// Parses the text as an equation that is to hold.
    ///
    /// # Errors
    ///
    /// As [`Self::equation`], or if it is only a comparison. That would be zero, and so hold, where it is false.
    pub fn condition(&self) -> Result<Equation, Diagnostic> {
        let equation = self.equation()?;
        let is_truth = match equation.left.kind {
            Kind::Binary(op, ..) => precedence(op) <= COMPARISON,
            Kind::Unary(op, _) => op == Unary::Not,
            _ => false,
        };
        if is_truth && equation.right.is_none() {
            return Err(self.error(equation.left.span, FormulaError::OnlyComparison));
        }
        Ok(equation)
    }

    /// Parses the text as `name = expression`.
    ///
    /// # Errors
    ///
    /// Fails if the text is not an equation, or its left side is not a plain name.
    pub fn definition(&self) -> Result<(String, Syntax), Diagnostic> {
        let Equation { left, right } = self.equation()?;
        match (left.plain_name(), right) {
            (Some(name), Some(right)) => Ok((name.to_owned(), right)),
            _ => Err(self.error(left.span, FormulaError::NotADefinition)),
        }
    }
}

/// A tree and its depth.
type Parsed = Result<(Syntax, usize), Diagnostic>;

struct Parser<'a> {
    formula: &'a Formula,
    tokens: Vec<(Token<'a>, Span)>,
    next: usize,
    nesting: usize,
}

impl<'a> Parser<'a> {
    fn new(formula: &'a Formula) -> Result<Self, Diagnostic> {
        Ok(Self { formula, tokens: tokens(formula)?, next: 0, nesting: 0 })
    }

    fn peek(&self) -> (Token<'a>, Span) {
        self.tokens[self.next.min(self.tokens.len() - 1)]
    }

    fn take(&mut self, token: Token<'_>) -> bool {
        let found = self.peek().0 == token;
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, token: Token<'_>, wanted: &'static str) -> Result<Span, Diagnostic> {
        let span = self.peek().1;
        if self.take(token) {
            Ok(span)
        } else {
            Err(self.formula.error(span, FormulaError::Expected(wanted)))
        }
    }

    fn finish(&mut self) -> Result<Span, Diagnostic> {
        self.take(Token::Semicolon);
        self.expect(Token::End, "an operator or the end of the formula (a product needs `*`)")
    }

    fn within_depth(&self, depth: usize) -> Result<usize, Diagnostic> {
        if depth > MAX_DEPTH {
            return Err(self.formula.error(self.peek().1, FormulaError::TooDeep(MAX_DEPTH)));
        }
        Ok(depth)
    }

    /// An expression whose operators all have at least the given precedence.
    fn binding_at_least(&mut self, least: u8) -> Parsed {
        self.nesting = self.within_depth(self.nesting + 1)?;
        let (mut left, mut depth) = self.operand()?;
        let mut compared = false;
        while let (Token::Operator(op), span) = self.peek() {
            let level = precedence(op);
            if level < least {
                break;
            }
            if compared && level == COMPARISON {
                return Err(self
                    .formula
                    .error(span, FormulaError::Expected("`and` between two comparisons")));
            }
            compared = level == COMPARISON;
            self.next += 1;
            // Powers group to the right: a^b^c is a^(b^c).
            let (right, right_depth) = self.binding_at_least(level + u8::from(op != Binary::Pow))?;
            depth = self.within_depth(depth.max(right_depth) + 1)?;
            left = Syntax::binary(op, left, right);
        }
        self.nesting -= 1;
        Ok((left, depth))
    }

    fn operand(&mut self) -> Parsed {
        let (token, span) = self.peek();
        self.next += 1;
        match token {
            Token::Number(value) => Ok((Syntax { kind: Kind::Number(value), span }, 1)),
            Token::Name(name) => self.name_or_call(name, span),
            Token::Operator(Binary::Add) => self.binding_at_least(PREFIX_MINUS),
            Token::Operator(Binary::Sub) => self.prefix(Unary::Neg, PREFIX_MINUS, span),
            Token::Not => self.prefix(Unary::Not, NOT, span),
            Token::Open => {
                let (inner, depth) = self.binding_at_least(0)?;
                let close = self.expect(Token::Close, "an operator or `)`")?;
                Ok((Syntax { kind: inner.kind, span: span.to(close) }, depth))
            }
            Token::OpenList => {
                let (items, close, depth) = self.items(Token::CloseList, "`,` or `]`")?;
                Ok((Syntax { kind: Kind::List(items), span: span.to(close) }, depth))
            }
            _ => Err(self.formula.error(span, FormulaError::Expected("a number, a name or `(`"))),
        }
    }

    fn prefix(&mut self, op: Unary, level: u8, span: Span) -> Parsed {
        let (inner, depth) = self.binding_at_least(level)?;
        let syntax = Syntax { span: span.to(inner.span), kind: Kind::Unary(op, Box::new(inner)) };
        Ok((syntax, self.within_depth(depth + 1)?))
    }

    fn name_or_call(&mut self, word: &str, span: Span) -> Parsed {
        let name = word.to_owned();
        if !self.take(Token::Open) {
            return Ok((Syntax { kind: Kind::Name { name, shift: 0 }, span }, 1));
        }
        let (args, close, depth) = self.items(Token::Close, "`,` or `)`")?;
        let span = span.to(close);
        let kind = match args.as_slice() {
            [only]
                if !is_function(word)
                    && let Some(periods) = literal(only) =>
            {
                if periods.fract() != 0.0 || periods.abs() > f64::from(MAX_SHIFT) {
                    return Err(self.formula.error(span, FormulaError::Shift(MAX_SHIFT)));
                }
                Kind::Name { name, shift: periods as i32 }
            }
            _ => Kind::Call { name, args },
        };
        Ok((Syntax { kind, span }, depth))
    }

    /// Expressions separated by commas, up to and including `close`.
    fn items(
        &mut self,
        close: Token<'_>,
        wanted: &'static str,
    ) -> Result<(Vec<Syntax>, Span, usize), Diagnostic> {
        let mut items = Vec::new();
        let mut depth = 0;
        while self.peek().0 != close {
            let (item, item_depth) = self.binding_at_least(0)?;
            depth = item_depth.max(depth);
            items.push(item);
            if !self.take(Token::Comma) {
                break;
            }
        }
        Ok((items, self.expect(close, wanted)?, self.within_depth(depth + 1)?))
    }
}

/// The value of a number, with or without a sign.
fn literal(syntax: &Syntax) -> Option<f64> {
    match &syntax.kind {
        Kind::Number(value) => Some(*value),
        Kind::Unary(Unary::Neg, inner) => literal(inner).map(|value| -value),
        _ => None,
    }
}
