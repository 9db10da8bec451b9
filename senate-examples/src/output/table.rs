//! A table, for the terminal, CSV, JSON or a page.

use std::{fmt, io};

use senate_actors::Spread;
use serde_json::{Map, Value};
use unicode_width::UnicodeWidthStr;

use super::{
    terminal::printable,
    units::{Unit, short_number},
};

#[derive(Clone, Debug)]
pub enum Cell {
    Text(String),
    /// The exact value, and how people see it.
    Number(f64, String),
    Empty,
}

impl Cell {
    pub fn in_unit(unit: Unit, value: f64) -> Self {
        Self::Number(value, unit.show(value))
    }

    pub fn percent(share: f64) -> Self {
        Self::in_unit(Unit::Share, share)
    }

    /// The mean, shown with its error if the runs differ.
    pub fn with_error(unit: Unit, Spread { mean, error, .. }: Spread) -> Self {
        let show = |value: f64| {
            let is_large_count = unit == Unit::Count && value >= 100.0;
            unit.show(if is_large_count { value.round() } else { value })
        };
        if error > 0.0 {
            Self::Number(mean, format!("{} ± {}", show(mean), show(error)))
        } else {
            Self::in_unit(unit, mean)
        }
    }

    pub fn shown(&self) -> &str {
        match self {
            Self::Text(text) | Self::Number(_, text) => text,
            Self::Empty => "-",
        }
    }

    fn json(&self) -> Value {
        match self {
            Self::Text(text) => text.as_str().into(),
            Self::Number(number, _) if number.fract() == 0.0 && number.abs() < 9e15 => {
                (*number as i64).into()
            }
            Self::Number(number, _) => (*number).into(),
            Self::Empty => Value::Null,
        }
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        Self::Number(number, short_number(number))
    }
}

impl From<u64> for Cell {
    fn from(number: u64) -> Self {
        (number as f64).into()
    }
}

impl From<usize> for Cell {
    fn from(number: usize) -> Self {
        (number as f64).into()
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

#[derive(Clone, Debug)]
pub struct TextTable {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

/// A spreadsheet would run text that starts like a formula, so such text gets a quote before it.
fn csv_text(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula { format!("'{}", printable(text)) } else { printable(text) }
}

impl TextTable {
    pub fn new(columns: &[&str]) -> Self {
        Self { columns: columns.iter().map(|&name| name.into()).collect(), rows: Vec::new() }
    }

    pub fn push(&mut self, row: Vec<Cell>) {
        self.rows.push(row);
    }

    pub fn is_numeric(&self, column: usize) -> bool {
        self.rows.iter().all(|row| !matches!(row[column], Cell::Text(_)))
    }

    pub fn write_csv(&self, out: &mut dyn io::Write) -> io::Result<()> {
        // Writing to `out` through the CSV writer would hide the kind of an error, such as a closed pipe.
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(self.columns.iter().map(|column| csv_text(column)))?;
        for row in &self.rows {
            writer.write_record(row.iter().map(|cell| match cell {
                Cell::Text(text) => csv_text(text),
                Cell::Number(number, _) => number.to_string(),
                Cell::Empty => String::new(),
            }))?;
        }
        out.write_all(&writer.into_inner().map_err(|error| error.into_error())?)
    }

    /// A list with an object for each row.
    pub fn json(&self) -> Value {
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

impl fmt::Display for TextTable {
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
        let mut table = TextTable::new(&["name", "value"]);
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
        let mut table = TextTable::new(&["name", "n"]);
        table.push(vec!["東京".into(), 5_u64.into()]);
        table.push(vec!["x".into(), 120_u64.into()]);
        assert_eq!(table.to_string(), "name    n\n東京    5\nx     120\n");
    }

    #[test]
    fn a_cell_shows_a_rounded_value_and_keeps_the_exact_one() {
        let cell = Cell::in_unit(Unit::Bytes, 2.97e7);
        assert!(
            matches!(cell, Cell::Number(exact, shown) if exact == 2.97e7 && shown == "28.3 MiB")
        );
        let spread = Spread::of([0.010, 0.012]).unwrap();
        assert_eq!(Cell::with_error(Unit::Seconds, spread).shown(), "11.0 ms ± 12.7 ms");
    }
}
