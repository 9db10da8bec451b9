//! A table, for the terminal, CSV, JSON or a page.

use std::{fmt, io};

use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use super::{Unit, figure, printable};

#[derive(Clone, Debug)]
pub enum Cell {
    Text(String),
    /// The exact value, and how people see it.
    Number(f64, String),
    Empty,
}

impl Cell {
    pub fn percent(share: f64) -> Self {
        Unit::Share.cell(share)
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
        Self::Number(number, figure(number))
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
pub struct Table {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn new(
        columns: impl IntoIterator<Item = impl Into<String>>,
        rows: impl IntoIterator<Item = Vec<Cell>>,
    ) -> Self {
        Self {
            columns: columns.into_iter().map(Into::into).collect(),
            rows: rows.into_iter().collect(),
        }
    }

    pub fn is_numeric(&self, column: usize) -> bool {
        self.rows.iter().all(|row| !matches!(row[column], Cell::Text(_)))
    }

    pub fn write_csv(&self, out: &mut dyn io::Write) -> io::Result<()> {
        // A spreadsheet would run text that starts like a formula.
        let inert = |text: &str| {
            let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']);
            format!("{}{}", if is_formula { "'" } else { "" }, printable(text))
        };
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(self.columns.iter().map(|column| inert(column)))?;
        for row in &self.rows {
            writer.write_record(row.iter().map(|cell| match cell {
                Cell::Text(text) => inert(text),
                Cell::Number(number, _) => number.to_string(),
                Cell::Empty => String::new(),
            }))?;
        }
        out.write_all(&writer.into_inner().map_err(|error| error.into_error())?)
    }

    /// An object for each row.
    pub fn json(&self) -> Value {
        self.rows
            .iter()
            .map(|row| {
                self.columns.iter().cloned().zip(row.iter().map(Cell::json)).collect::<Value>()
            })
            .collect()
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let head = self.columns.iter().map(|column| printable(column)).collect();
        let body =
            self.rows.iter().map(|row| row.iter().map(|cell| printable(cell.shown())).collect());
        let lines: Vec<Vec<String>> = [head].into_iter().chain(body).collect();
        let layout = |column: usize| {
            (
                lines.iter().map(|line| line[column].width()).max().unwrap_or(0),
                self.is_numeric(column),
            )
        };
        let layout: Vec<_> = (0..self.columns.len()).map(layout).collect();
        for line in &lines {
            let pad = |(text, &(width, numeric)): (&String, &(usize, bool))| {
                let gap = " ".repeat(width - text.width());
                if numeric { gap + text } else { format!("{text}{gap}") }
            };
            writeln!(
                f,
                "{}",
                line.iter().zip(&layout).map(pad).collect::<Vec<_>>().join("  ").trim_end()
            )?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_that_looks_like_a_formula_stays_text_in_csv() {
        let rows =
            ["=1+1", " @cmd", "a,\"b\"", "\t=x"].map(|name| vec![name.into(), (-2.5).into()]);
        let mut csv = Vec::new();
        Table::new(["name", "value"], rows).write_csv(&mut csv).unwrap();
        let expected = "name,value\n'=1+1,-2.5\n' @cmd,-2.5\n\"a,\"\"b\"\"\",-2.5\n'\\t=x,-2.5\n";
        assert_eq!(String::from_utf8(csv).unwrap(), expected);
    }

    #[test]
    fn columns_line_up_by_display_width() {
        let table = Table::new(
            ["name", "n"],
            [vec!["東京".into(), 5_u64.into()], vec!["x".into(), 120_u64.into()]],
        );
        assert_eq!(table.to_string(), "name    n\n東京    5\nx     120\n");
    }
}
