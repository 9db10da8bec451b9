//! One table, however a spreadsheet saved it.

use std::{cmp::Reverse, collections::HashMap};

use anyhow::{Error, Result, anyhow, bail};
use senate_core::{
    Amount,
    internal::{Record, Rounding, fold, parse_rounded, records},
};

use super::cells;
use crate::import::remarks::Remarks;

/// How many rows are looked at to find the delimiter and the header.
const SAMPLE_ROWS: usize = 200;

pub(super) struct SheetColumn {
    /// What the file calls the column.
    pub(super) header: String,
    /// What the column is read as. One without a name is left out.
    pub(super) name: Option<String>,
    is_renamed: bool,
}

pub(super) struct Sheet {
    pub(super) name: String,
    pub(super) columns: Vec<SheetColumn>,
    rows: Vec<Record>,
    /// Where semicolons separate, a point may group thousands.
    may_group_with_points: bool,
}

/// Of the rows above the first number, the header is the first that has the most cells.
fn find_header(rows: &[Record]) -> Option<usize> {
    let titles = rows.iter().take_while(|row| !row.fields.iter().any(cells::is_amount)).count();
    let width = |row: &Record| row.fields.iter().filter(|field| !field.is_empty()).count();
    (0..titles).min_by_key(|&position| Reverse(width(&rows[position])))
}

/// The best delimiter gives the widest header, and then one that no row is wider than.
fn find_delimiter(text: &str) -> u8 {
    let score = |&delimiter: &u8| {
        let rows: Vec<_> = records(text, delimiter).take(SAMPLE_ROWS).flatten().collect();
        let Some(header) = find_header(&rows) else { return (0, false) };
        let width = rows[header].fields.len();
        (width, rows.iter().all(|row| row.fields.len() <= width))
    };
    // Of equals the last counts.
    b"|\t;,".iter().copied().max_by_key(score).unwrap_or(b',')
}

fn check_rows(header: &Record, rows: &[Record], delimiter: u8) -> Result<()> {
    let width = header.fields.len();
    if let Some(long) = rows.iter().find(|row| row.fields.len() > width) {
        bail!(
            "line {}: it has more columns than the header on line {}; put quotes around a cell that has a {:?}",
            long.line,
            header.line,
            char::from(delimiter)
        );
    }
    if width > 2
        && let Some(lone) = rows.iter().find(|row| row.fields.len() == 1)
    {
        bail!(
            "line {}: {:?} stands alone, so it is no row of the table; remove it",
            lone.line,
            &lone.fields[0]
        );
    }
    if rows.is_empty() {
        bail!("it has no rows below its header, which is on line {}", header.line);
    }
    Ok(())
}

impl Sheet {
    pub(super) fn read(name: String, text: &str) -> Result<Self> {
        let delimiter = find_delimiter(text);
        let mut rows = Vec::new();
        for record in records(text, delimiter) {
            rows.push(record.map_err(Error::msg)?);
        }
        if rows.is_empty() {
            bail!("it is empty");
        }
        let Some(header) = find_header(&rows[..rows.len().min(SAMPLE_ROWS)]) else {
            bail!("it needs a header row, with a name for each column");
        };
        rows.drain(..header);
        let header = rows.remove(0);
        check_rows(&header, &rows, delimiter)?;
        let mut columns = Vec::new();
        for field in &header.fields {
            let header = field.trim_start_matches(['#', ' ']).to_owned();
            let name = if header.is_empty() { None } else { Some(header.clone()) };
            columns.push(SheetColumn { header, name, is_renamed: false });
        }
        Ok(Self { name, columns, rows, may_group_with_points: delimiter == b';' })
    }

    /// Gives false if there is no such column. A column that had the new name of its own gives way.
    pub(super) fn rename(&mut self, header: &str, name: Option<&str>) -> bool {
        let header = fold(header);
        if !self.columns.iter().any(|column| fold(&column.header) == header) {
            return false;
        }
        for column in &mut self.columns {
            if fold(&column.header) == header {
                column.name = name.map(String::from);
                column.is_renamed = true;
            } else if !column.is_renamed && column.name.as_deref().map(fold) == name.map(fold) {
                column.name = None;
            }
        }
        true
    }

    /// The positions of the columns, by their folded names.
    pub(super) fn positions(&self) -> Result<HashMap<String, usize>> {
        let mut positions = HashMap::new();
        for (position, column) in self.columns.iter().enumerate() {
            let Some(name) = &column.name else { continue };
            if let Some(first) = positions.insert(fold(name).to_string(), position) {
                bail!(
                    "{}: the columns {} and {} are both called {name:?}",
                    self.name,
                    first + 1,
                    position + 1
                );
            }
        }
        Ok(positions)
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = SheetRow<'_>> {
        (0..self.rows.len()).map(|position| SheetRow { sheet: self, position })
    }

    /// The cells of a column that are not empty.
    pub(super) fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows().map(move |row| row.text(column)).filter(|text| !text.is_empty())
    }
}

#[derive(Clone, Copy)]
pub(super) struct SheetRow<'a> {
    sheet: &'a Sheet,
    position: usize,
}

impl<'a> SheetRow<'a> {
    pub(super) fn line(self) -> usize {
        self.sheet.rows[self.position].line
    }

    pub(super) fn text(self, column: usize) -> &'a str {
        self.sheet.rows[self.position].fields.get(column).unwrap_or("")
    }

    fn error(self, column: usize, why: &str) -> Error {
        let header = &self.sheet.columns[column].header;
        anyhow!("{}: line {}: {header}: {why}", self.sheet.name, self.line())
    }

    /// Without a column of names, a row is called by `prefix` and its number.
    pub(super) fn name(self, column: Option<usize>, prefix: &str) -> Result<String> {
        let Some(column) = column else { return Ok(format!("{prefix}{}", self.position + 1)) };
        let is_last = self.position + 1 == self.sheet.rows.len();
        match fold(self.text(column)).as_str() {
            "" => Err(self.error(column, "it is empty")),
            "total" | "totals" | "sum" | "grand total" if is_last => {
                Err(self.error(column, "the last row looks like a sum; remove it"))
            }
            _ => Ok(self.text(column).into()),
        }
    }

    /// Gives `None` for an empty cell, or no column. `parse` gets numbers in their normal form.
    pub(super) fn parse<T>(
        self,
        column: Option<usize>,
        parse: fn(&str) -> Result<T, String>,
    ) -> Result<Option<T>> {
        let Some(column) = column else { return Ok(None) };
        if self.text(column).is_empty() {
            return Ok(None);
        }
        let value = parse(&self.normalised(column)?).map_err(|why| self.error(column, &why))?;
        Ok(Some(value))
    }

    fn normalised(self, column: usize) -> Result<String> {
        cells::normalise_number(self.text(column), self.sheet.may_group_with_points)
            .map_err(|why| self.error(column, &why))
    }

    /// The amount keeps any suffix as it was written, so that the scenario can warn of a wrong one.
    pub(super) fn amount(
        self,
        column: usize,
        rounding: Rounding,
        remarks: &mut Remarks,
    ) -> Result<String> {
        let file = &self.sheet.name;
        let header = &self.sheet.columns[column].header;
        if self.text(column).is_empty() {
            remarks.note(&format!("{file}: an empty cell counts as 0 in"), header);
            return Ok("0".into());
        }
        let text = self.normalised(column)?;
        let rounded = parse_rounded(&text, rounding).map_err(|why| self.error(column, &why))?;
        let is_exact = text.parse::<Amount>().is_ok();
        if is_exact {
            return Ok(text);
        }
        let way = if rounding == Rounding::Up { "up" } else { "down" };
        remarks.note(&format!("{file}: amounts are rounded {way} to a thousandth in"), header);
        Ok(rounded.to_string())
    }
}
