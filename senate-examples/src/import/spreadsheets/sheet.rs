//! One table, however a spreadsheet saved it.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow, bail};
use senate_actors::Amount;
use senate_core::internal::{Record, Rounding, fold, parse_rounded, records};

use super::{Remarks, cells};

/// How many rows are looked at to find the delimiter and the header.
const SAMPLE: usize = 200;

pub(super) struct Column {
    /// As in the file.
    pub(super) header: String,
    /// What it is read as; `None` leaves it out.
    pub(super) name: Option<String>,
    is_renamed: bool,
}

pub(super) struct Sheet {
    pub(super) name: String,
    pub(super) columns: Vec<Column>,
    rows: Vec<Record>,
    /// Where semicolons separate, a point may group thousands.
    may_group_with_points: bool,
}

/// The first row that has the most cells, of those above any number.
fn find_header(rows: &[Record]) -> Option<usize> {
    let titles = rows.iter().take_while(|row| !row.fields.iter().any(cells::is_amount));
    let width = |row: &Record| row.fields.iter().filter(|field| !field.is_empty()).count();
    titles.enumerate().min_by_key(|(_, row)| std::cmp::Reverse(width(row))).map(|(at, _)| at)
}

impl Sheet {
    pub(super) fn read(name: String, text: &str) -> Result<Self> {
        let score = |delimiter: &u8| {
            let rows: Vec<_> = records(text, *delimiter).take(SAMPLE).flatten().collect();
            let widest = rows.iter().map(|row| row.fields.len()).max().unwrap_or(0);
            find_header(&rows).map_or((0, 0), |at| {
                (rows[at].fields.len(), usize::from(rows[at].fields.len() == widest))
            })
        };
        // Of equals the last counts.
        let delimiter = b"|\t;,".iter().copied().max_by_key(score).unwrap_or(b',');
        let mut rows: Vec<_> =
            records(text, delimiter).collect::<Result<_, _>>().map_err(anyhow::Error::msg)?;
        let Some(header) = find_header(&rows[..rows.len().min(SAMPLE)]) else {
            bail!(if rows.is_empty() {
                "it is empty"
            } else {
                "it needs a header row, with a name for each column"
            });
        };
        rows.drain(..header);
        let header = rows.remove(0);
        if let Some(long) = rows.iter().find(|row| row.fields.len() > header.fields.len()) {
            bail!(
                "line {}: it has more columns than the header on line {}; put quotes around a cell that has a {:?}",
                long.line,
                header.line,
                char::from(delimiter)
            );
        }
        let is_lone = |row: &&Record| header.fields.len() > 2 && row.fields.len() == 1;
        if let Some(lone) = rows.iter().find(is_lone) {
            bail!(
                "line {}: {:?} stands alone, so it is no row of the table; remove it",
                lone.line,
                &lone.fields[0]
            );
        }
        if rows.is_empty() {
            bail!("it has no rows below its header, which is on line {}", header.line);
        }
        let column = |header: &str| {
            let header = header.trim_start_matches(['#', ' ']).to_owned();
            Column { name: (!header.is_empty()).then(|| header.clone()), header, is_renamed: false }
        };
        Ok(Self {
            name,
            columns: header.fields.iter().map(column).collect(),
            rows,
            may_group_with_points: delimiter == b';',
        })
    }

    /// False if it has no such column. One that had that name of its own gives way.
    pub(super) fn rename(&mut self, header: &str, name: Option<&str>) -> bool {
        let is_meant = |column: &Column| fold(&column.header) == fold(header);
        let is_there = self.columns.iter().any(is_meant);
        for column in self.columns.iter_mut().filter(|_| is_there) {
            if is_meant(column) {
                (column.name, column.is_renamed) = (name.map(Into::into), true);
            } else if !column.is_renamed && column.name.as_deref().map(fold) == name.map(fold) {
                column.name = None;
            }
        }
        is_there
    }

    /// The positions of its columns, by their folded names.
    pub(super) fn positions(&self) -> Result<BTreeMap<String, usize>> {
        let mut positions = BTreeMap::new();
        for (at, name) in self
            .columns
            .iter()
            .enumerate()
            .filter_map(|(at, column)| Some((at, column.name.as_ref()?)))
        {
            if let Some(first) = positions.insert(fold(name).to_string(), at) {
                bail!(
                    "{}: the columns {} and {} are both called {name:?}",
                    self.name,
                    first + 1,
                    at + 1
                );
            }
        }
        Ok(positions)
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().enumerate().map(|(position, record)| Row { sheet: self, position, record })
    }

    /// Those that are not empty.
    pub(super) fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows().map(move |row| row.text(column)).filter(|text| !text.is_empty())
    }
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    sheet: &'a Sheet,
    position: usize,
    record: &'a Record,
}

impl<'a> Row<'a> {
    pub(super) fn line(self) -> usize {
        self.record.line
    }

    pub(super) fn text(self, column: usize) -> &'a str {
        self.record.fields.get(column).unwrap_or("")
    }

    pub(super) fn error(self, column: usize, why: impl std::fmt::Display) -> anyhow::Error {
        anyhow!(
            "{}: line {}: {}: {why}",
            self.sheet.name,
            self.line(),
            self.sheet.columns[column].header
        )
    }

    /// Without a column, rows are numbered.
    pub(super) fn name(self, column: Option<usize>, what: &str) -> Result<String> {
        let Some(column) = column else { return Ok(format!("{what}{}", self.position + 1)) };
        match &*fold(self.text(column)) {
            "" => Err(self.error(column, "it is empty")),
            "total" | "totals" | "sum" | "grand total"
                if self.position + 1 == self.sheet.rows.len() =>
            {
                Err(self.error(column, "the last row looks like a sum; remove it"))
            }
            _ => Ok(self.text(column).into()),
        }
    }

    /// `None` for an empty cell, or no column. `parse` gets numbers in their plain form.
    pub(super) fn parse<T>(
        self,
        column: Option<usize>,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<Option<T>> {
        let Some(column) = column.filter(|&column| !self.text(column).is_empty()) else {
            return Ok(None);
        };
        let plain = cells::plain(self.text(column), self.sheet.may_group_with_points);
        plain.and_then(|plain| parse(&plain)).map(Some).map_err(|why| self.error(column, why))
    }

    /// With any suffix as it was written, so that the scenario can warn of a wrong one.
    pub(super) fn amount(
        self,
        column: usize,
        rounding: Rounding,
        remarks: &mut Remarks,
    ) -> Result<String> {
        if self.text(column).is_empty() {
            remarks.note(
                format!("{}: an empty cell counts as 0 in", self.sheet.name),
                &self.sheet.columns[column].header,
            );
        }
        let rounded = |text: &str| {
            let amount = parse_rounded(text, rounding)?;
            if text.parse::<Amount>().is_ok() {
                return Ok(text.into());
            }
            let way = if rounding == Rounding::Up { "up" } else { "down" };
            remarks.note(
                format!("{}: amounts are rounded {way} to a thousandth in", self.sheet.name),
                &self.sheet.columns[column].header,
            );
            Ok(amount.to_string())
        };
        Ok(self.parse(Some(column), rounded)?.unwrap_or("0".into()))
    }
}
