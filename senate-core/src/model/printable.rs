//! Helpers for text that stays short, and that a terminal only shows, whatever names are in it.

use std::fmt::{self, Write};

/// Prints a value with its control and direction characters spelt out, so that it stays on one line.
pub(crate) struct Printable<T>(pub(crate) T);

impl<T: fmt::Display> fmt::Display for Printable<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_escaped(f, &self.0)
    }
}

impl<T: fmt::Display> fmt::Debug for Printable<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_escaped(f, &self.0)
    }
}

fn write_escaped(f: &mut fmt::Formatter<'_>, value: &dyn fmt::Display) -> fmt::Result {
    for c in value.to_string().chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}') {
            write!(f, "{}", c.escape_default())?;
        } else {
            f.write_char(c)?;
        }
    }
    Ok(())
}

/// The number to six significant digits, for a figure whose last digits are only rounding.
pub(crate) fn rounded(number: f64) -> f64 {
    format!("{number:.5e}").parse().unwrap_or(number)
}

/// The first few items of a list that may be huge. `Debug` prints them as a list, and `Display` as
/// indented lines, each of which starts with its line break.
pub(crate) struct FirstFew {
    shown: Vec<String>,
    left_out: usize,
}

impl FirstFew {
    /// Only the items that are shown are printed, which for some takes a search.
    pub(crate) fn new(mut items: impl Iterator<Item = impl fmt::Display>, most: usize) -> Self {
        let shown = items.by_ref().take(most).map(|item| item.to_string()).collect();
        Self { shown, left_out: items.count() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.shown.is_empty()
    }
}

impl fmt::Display for FirstFew {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for item in &self.shown {
            write!(f, "\n  {}", Printable(item))?;
        }
        if self.left_out > 0 {
            write!(f, "\n  and {} more", self.left_out)?;
        }
        Ok(())
    }
}

impl fmt::Debug for FirstFew {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut list = f.debug_list();
        for item in &self.shown {
            // The items have commas of their own.
            list.entry(&format_args!("({})", Printable(item)));
        }
        if self.left_out > 0 {
            list.entry(&format_args!("and {} more", self.left_out));
        }
        list.finish()
    }
}

/// Gives each type a `Debug` that prints its name around its `Display`.
macro_rules! debug_as_display {
    ($($name:ident $(<$lifetime:lifetime>)?),+) => {$(
        impl std::fmt::Debug for $name $(<$lifetime>)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                write!(f, "{}({self})", stringify!($name))
            }
        }
    )+};
}

pub(crate) use debug_as_display;
