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
    senate_core::internal::printable(text)
}
