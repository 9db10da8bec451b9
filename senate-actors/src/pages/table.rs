//! A table, for the terminal, CSV, JSON or a page.

use std::{fmt, io};

use serde::{Serialize, Serializer};
use serde_json::{Map, Value};
use unicode_width::UnicodeWidthStr;

use super::{
    text::printable,
    units::{Unit, short_number},
};
use crate::measure::Spread;

/// One cell of a [`Table`]. Make it with `into` from text, a number or an `Option` of those, where `None` is an
/// empty cell. It needs the feature `pages`.
#[derive(Clone, Debug)]
pub struct Cell(Content);

#[derive(Clone, Debug)]
enum Content {
    Text(String),
    /// The exact value, and how people see it.
    Number(f64, String),
    Empty,
}

impl Cell {
    pub(super) const EMPTY: Self = Self(Content::Empty);

    /// A number that text and pages show in this unit. CSV and JSON have its plain value.
    pub fn in_unit(unit: Unit, value: f64) -> Self {
        Self(Content::Number(value, unit.show(value)))
    }

    pub(super) fn percent(share: f64) -> Self {
        Self::in_unit(Unit::Share, share)
    }

    /// The mean, shown with its error if the runs differ.
    pub(super) fn with_error(unit: Unit, Spread { mean, error, .. }: Spread) -> Self {
        let show = |value: f64| {
            let is_large_count = unit == Unit::Count && value >= 100.0;
            unit.show(if is_large_count { value.round() } else { value })
        };
        if error > 0.0 {
            Self(Content::Number(mean, format!("{} ± {}", show(mean), show(error))))
        } else {
            Self::in_unit(unit, mean)
        }
    }

    pub(super) fn shown(&self) -> &str {
        match &self.0 {
            Content::Text(text) | Content::Number(_, text) => text,
            Content::Empty => "-",
        }
    }

    fn json(&self) -> Value {
        match &self.0 {
            Content::Text(text) => text.as_str().into(),
            Content::Number(number, _) if number.fract() == 0.0 && number.abs() < 9e15 => {
                (*number as i64).into()
            }
            Content::Number(number, _) => (*number).into(),
            Content::Empty => Value::Null,
        }
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self(Content::Text(text.into()))
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self(Content::Text(text))
    }
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        Self(Content::Number(number, short_number(number)))
    }
}

impl From<u64> for Cell {
    fn from(number: u64) -> Self {
        // A float would change the last digits of a larger one.
        if number > 1 << f64::MANTISSA_DIGITS {
            number.to_string().into()
        } else {
            (number as f64).into()
        }
    }
}

impl From<usize> for Cell {
    fn from(number: usize) -> Self {
        (number as u64).into()
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::EMPTY, Into::into)
    }
}

/// Rows of cells under named columns. It needs the feature `pages`.
///
/// It is displayed as text in aligned columns, and is serialised as a list with an object for each row.
/// [`Page::table`](super::Page::table) puts it on a page.
///
/// ```
/// use senate_actors::pages::{Cell, Table, Unit};
///
/// let mut table = Table::new(&["heuristic", "time"]);
/// table.push(vec!["mine".into(), Cell::in_unit(Unit::Seconds, 0.0125)]);
/// assert_eq!(table.to_string(), "heuristic     time\nmine       12.5 ms\n");
///
/// let mut csv = Vec::new();
/// table.write_csv(&mut csv)?;
/// assert_eq!(csv, b"heuristic,time\nmine,0.0125\n");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Table {
    pub(super) columns: Vec<String>,
    /// Each has a cell for every column.
    pub(super) rows: Vec<Vec<Cell>>,
}

/// A spreadsheet would run text that starts like a formula, so such text gets a quote before it.
fn csv_text(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula { format!("'{}", printable(text)) } else { printable(text) }
}

impl Table {
    /// A table with these columns, and no rows yet.
    pub fn new(columns: &[impl AsRef<str>]) -> Self {
        Self {
            columns: columns.iter().map(|name| name.as_ref().into()).collect(),
            rows: Vec::new(),
        }
    }

    /// Adds a row. If it is short, its last cells are empty.
    ///
    /// # Panics
    ///
    /// It panics if the row has more cells than the table has columns.
    #[track_caller]
    pub fn push(&mut self, mut row: Vec<Cell>) {
        let width = self.columns.len();
        assert!(row.len() <= width, "a row has {} cells, and its table {width} columns", row.len());
        row.resize(width, Cell::EMPTY);
        self.rows.push(row);
    }

    pub(super) fn is_numeric(&self, column: usize) -> bool {
        self.rows.iter().all(|row| !matches!(row[column].0, Content::Text(_)))
    }

    /// Writes the table as CSV, with plain numbers. Text that starts like a formula gets a `'` before it.
    ///
    /// # Errors
    ///
    /// It fails if `writer` does.
    pub fn write_csv(&self, mut writer: impl io::Write) -> io::Result<()> {
        // Writing through the CSV writer would hide the kind of an error, such as a closed pipe.
        writer.write_all(&self.csv()?)
    }

    fn csv(&self) -> io::Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(self.columns.iter().map(|column| csv_text(column)))?;
        for row in &self.rows {
            writer.write_record(row.iter().map(|cell| match &cell.0 {
                Content::Text(text) => csv_text(text),
                Content::Number(number, _) => number.to_string(),
                Content::Empty => String::new(),
            }))?;
        }
        writer.into_inner().map_err(|error| error.into_error())
    }

    fn json(&self) -> Value {
        let mut objects = Vec::new();
        for row in &self.rows {
            let mut object = Map::new();
            for (column, cell) in self.columns.iter().zip(row) {
                object.insert(column.clone(), cell.json());
            }
            objects.push(Value::Object(object));
        }
        Value::Array(objects)
    }
}

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.json().serialize(serializer)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = vec![String::new(); 1 + self.rows.len()];
        for (column, name) in self.columns.iter().enumerate() {
            let mut texts = vec![printable(name)];
            texts.extend(self.rows.iter().map(|row| printable(row[column].shown())));
            let width = texts.iter().map(|text| text.width()).max().unwrap_or(0);
            let is_numeric = self.is_numeric(column);
            for (line, text) in lines.iter_mut().zip(texts) {
                let padding = " ".repeat(width - text.width());
                let padded = if is_numeric { padding + &text } else { text + &padding };
                line.push_str(&padded);
                line.push_str("  ");
            }
        }
        for line in lines {
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_that_looks_like_a_formula_stays_text_in_csv() {
        let mut table = Table::new(&["name", "value"]);
        for name in ["=1+1", " @cmd", "a,\"b\"", "\t=x"] {
            table.push(vec![name.into(), (-2.5).into()]);
        }
        let mut csv = Vec::new();
        table.write_csv(&mut csv).unwrap();
        let expected = "name,value\n'=1+1,-2.5\n' @cmd,-2.5\n\"a,\"\"b\"\"\",-2.5\n'\\t=x,-2.5\n";
        assert_eq!(String::from_utf8(csv).unwrap(), expected);
    }

    #[test]
    fn columns_line_up_by_display_width() {
        let mut table = Table::new(&["name", "n"]);
        table.push(vec!["東京".into(), 5_u64.into()]);
        table.push(vec!["x".into(), 120_u64.into()]);
        assert_eq!(table.to_string(), "name    n\n東京    5\nx     120\n");
    }

    #[test]
    fn a_cell_shows_a_rounded_value_and_keeps_the_exact_one() {
        let cell = Cell::in_unit(Unit::Bytes, 2.97e7);
        assert!(
            matches!(cell.0, Content::Number(exact, shown) if exact == 2.97e7 && shown == "28.3 MiB")
        );
        let spread = Spread::of([0.010, 0.012]).unwrap();
        assert_eq!(Cell::with_error(Unit::Seconds, spread).shown(), "11.0 ms ± 12.7 ms");
    }
}
