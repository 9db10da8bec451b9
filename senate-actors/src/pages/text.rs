//! Users' text, made safe to show.

/// The text with its control and direction characters spelt out, so that a terminal only shows it. It needs the
/// feature `pages`.
///
/// Pages and tables do this themselves. Use it for an error or a warning that quotes a file.
///
/// ```
/// assert_eq!(senate_actors::pages::printable("red\u{1b}[31m\n"), r"red\u{1b}[31m\n");
/// ```
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}') {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}
