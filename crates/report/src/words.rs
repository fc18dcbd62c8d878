//! Users' text in a figure or a page: it stays text, and it fits.

use unicode_width::UnicodeWidthChar;

/// `text` on one line, with `�` for whatever would command a terminal, reorder the text around it or break XML.
pub fn printable(text: &str) -> String {
    let shown = |sign: char| match sign {
        '\t' | '\n' | '\r' | '\u{2028}' | '\u{2029}' => ' ',
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}' => '�',
        _ if sign.is_control() => '�',
        _ => sign,
    };
    text.chars().map(shown).collect()
}

/// [`printable`] text that is inert in SVG and HTML, as content or in a quoted attribute.
pub(crate) fn escape_markup(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.into_iter().fold(printable(text), |text, (sign, entity)| text.replace(sign, entity))
}

/// The width of one character.
pub(crate) type Measure = fn(char) -> f64;

/// The width in a terminal's cells.
pub(crate) fn cells(sign: char) -> f64 {
    sign.width().unwrap_or(1) as f64
}

/// The width in units of the font's size. The reader's font is unknown, so this errs on the wide side of Helvetica.
pub(crate) fn ems(sign: char) -> f64 {
    match sign {
        ' ' | 'i' | 'j' | 'l' | 'I' | '.' | ',' | ':' | ';' | '\'' => 0.32,
        'f' | 'r' | 't' | '(' | ')' | '-' => 0.42,
        'm' | 'w' | 'M' | 'W' | '%' | '@' => 1.02,
        'a'..='z' | '0'..='9' | '_' | '−' => 0.62,
        _ if sign.is_ascii() => 0.8,
        _ => 0.2 * cells(sign) + 0.85 * cells(sign).min(1.0),
    }
}

pub(crate) fn width(text: &str, measure: Measure) -> f64 {
    text.chars().map(measure).sum()
}

/// Printable `text` in at most `most` lines no wider than `room`. An ellipsis stands for what is left over.
pub(crate) fn wrap(text: &str, room: f64, most: usize, measure: Measure) -> Vec<String> {
    let text = printable(text);
    let mut lines = Vec::new();
    let mut rest = text.trim();
    while !rest.is_empty() && lines.len() < most {
        let mut end = fitting(rest, room, measure);
        if end < rest.len() && lines.len() + 1 == most {
            lines.push(format!("{}…", rest[..fitting(rest, room - measure('…'), measure)].trim_end()));
            break;
        }
        if end < rest.len() && !rest[end..].starts_with(' ') {
            end = rest[..end].rfind(' ').unwrap_or(end);
        }
        lines.push(rest[..end].trim_end().to_owned());
        rest = rest[end..].trim_start();
    }
    lines
}

/// The length in bytes of the longest start of `text` that fits.
fn fitting(text: &str, room: f64, measure: Measure) -> usize {
    let mut used = 0.0;
    let overflow = text.char_indices().find(|&(_, sign)| {
        used += measure(sign);
        used > room
    });
    overflow.map_or(text.len(), |(at, _)| at)
}

/// Words as a POSIX shell would read them back.
pub fn shell_words(words: &[String]) -> String {
    let is_plain = |sign: char| sign.is_ascii_alphanumeric() || "_-+=.,/:@%".contains(sign);
    let quoted = |word: &String| {
        if !word.is_empty() && word.chars().all(is_plain) {
            word.clone()
        } else {
            format!("'{}'", word.replace('\'', r"'\''"))
        }
    };
    words.iter().map(quoted).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_words_that_a_shell_would_change_are_quoted() {
        let words = ["Z=0.01,rho=0.8", "K=0.5*K", "it's $x", ""].map(|word| shell_words(&[word.to_owned()]));
        assert_eq!(words, ["Z=0.01,rho=0.8", "'K=0.5*K'", r"'it'\''s $x'", "''"]);
    }

    #[test]
    fn text_breaks_between_words_and_ends_in_an_ellipsis() {
        assert_eq!(wrap("one two three four five", 9.0, 2, cells), ["one two", "three fo…"]);
    }
}
