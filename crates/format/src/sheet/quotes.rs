//! Finds a quotation mark that would swallow rows. The csv crate accepts any text, and would make one cell of them.

use super::number::looks_numeric;

/// The line on which the first such quote opens. `text` has only `\n` between its lines.
pub(super) fn first_unclosed(text: &str, separator: u8) -> Option<usize> {
    let separator = char::from(separator);
    let mut cell_start = 0;
    loop {
        let mut rest = &text[cell_start..];
        if let Some(inside) = rest.strip_prefix('"') {
            let line = || text[..cell_start].matches('\n').count() + 1;
            let Some((cell, after)) = split_at_closing_quote(inside) else { return Some(line()) };
            // Two quotes that were each left open, or ditto marks, look like one cell of several lines.
            if cell.contains('\n')
                && (!ends_cell(after, separator) || precedes_like_row(text, cell_start, separator))
            {
                return Some(line());
            }
            rest = after;
        }
        let end = rest.find([separator, '\n'])?;
        cell_start = text.len() - rest.len() + end + 1;
    }
}

/// The text before the closing quote, and the text after it. A doubled quote stands for one, and closes nothing.
fn split_at_closing_quote(inside: &str) -> Option<(&str, &str)> {
    let mut from = 0;
    loop {
        let quote = from + inside[from..].find('"')?;
        let after = &inside[quote + 1..];
        if !after.starts_with('"') {
            return Some((&inside[..quote], after));
        }
        from = quote + 2;
    }
}

fn ends_cell(after_quote: &str, separator: char) -> bool {
    let mut unpadded = after_quote.chars().filter(|&next| next != ' ' || separator == ' ');
    unpadded.next().is_none_or(|next| next == separator || next == '\n')
}

/// Whether the line that holds `offset` has numbers, and the next line has them in the same columns.
fn precedes_like_row(text: &str, offset: usize, separator: char) -> bool {
    let line_start = text[..offset].rfind('\n').map_or(0, |end| end + 1);
    let numeric_columns = |line: &str| -> Vec<usize> {
        line.split(separator).enumerate().filter(|(_, cell)| looks_numeric(cell)).map(|(at, _)| at).collect()
    };
    let mut lines = text[line_start..].lines().filter(|line| !line.is_empty()).map(numeric_columns);
    let own = lines.next().unwrap_or_default();
    !own.is_empty() && lines.next() == Some(own)
}
