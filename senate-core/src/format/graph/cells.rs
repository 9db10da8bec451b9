//! A text file of vertices, as rows of cells.

use std::collections::HashMap;

use compact_str::CompactString;
use foldhash::fast::FixedState;

use crate::{format::records, graph::Graph, model::composed};

/// A position in `Cells::texts`. Cells with the same text have the same.
pub(super) type Cell = u32;

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub(super) line: usize,
    pub(super) cells: &'a [Cell],
    /// The attributes that NetworkX writes after an edge, without their opening brace.
    pub(super) braces: Option<&'a str>,
}

#[derive(Default)]
pub(super) struct Cells<'a> {
    /// Without one, spaces separate.
    pub(super) delimiter: Option<char>,
    texts: Vec<CompactString>,
    index: HashMap<CompactString, Cell, FixedState>,
    cells: Vec<Cell>,
    /// Each row's line, and where its cells end.
    rows: Vec<(u32, u32)>,
    /// By line, in order.
    braces: Vec<(usize, &'a str)>,
}

fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with(['#', '%'])
}

/// Cuts at each separator outside quotes and parentheses, since NetworkX names a grid's vertices as `(0, 1)`.
fn split(line: &str, is_separator: impl Fn(char) -> bool) -> impl Iterator<Item = &str> {
    let (mut is_quoted, mut depth) = (false, 0_usize);
    line.split(move |next| {
        is_quoted ^= next == '"';
        depth = (depth + usize::from(next == '(')).saturating_sub(usize::from(next == ')'));
        is_separator(next) && !is_quoted && depth == 0
    })
}

fn split_braces(line: &str) -> (&str, Option<&str>) {
    let braces = line.split_once('{').filter(|(before, rest)| {
        rest.trim_end().ends_with('}') && before.matches('"').count() % 2 == 0
    });
    braces.map_or((line, None), |(before, rest)| (before, Some(rest)))
}

/// The first that most lines have.
fn find_delimiter(text: &str) -> Option<char> {
    let lines = || {
        text.lines()
            .filter(|line| !is_comment(line))
            .map(|line| split_braces(line).0.trim())
            .filter(|line| !line.is_empty())
            .take(1000)
    };
    let separates = |line: &str, delimiter: char| {
        let parts: Vec<_> = split(line, |next| next == delimiter).collect();
        let is_in_number = |pair: &[&str]| {
            pair[0].ends_with(|c: char| c.is_ascii_digit())
                && pair[1].starts_with(|c: char| c.is_ascii_digit())
        };
        // As in `a b 2,5`.
        let is_decimal = delimiter == ','
            && parts[0].split_whitespace().count() > 2
            && parts.windows(2).all(is_in_number);
        parts.len() > 1 && !is_decimal
    };
    ['\t', ';', ',', '|'].into_iter().find(|&delimiter| {
        2 * lines().filter(|line| separates(line, delimiter)).count() >= lines().count().max(1)
    })
}

impl<'a> Cells<'a> {
    pub(super) fn read(text: &'a str) -> Result<Self, String> {
        let mut this = Self { delimiter: find_delimiter(text), ..Self::default() };
        let mut bare = String::with_capacity(text.len());
        for (number, line) in (1..).zip(text.lines()) {
            let (line, braces) = split_braces(if is_comment(line) { "" } else { line });
            this.braces.extend(braces.map(|braces| (number, braces)));
            bare.extend([line, "\n"]);
        }
        let Some(delimiter) = this.delimiter else {
            (1..).zip(bare.lines()).try_for_each(|(line, text)| this.add_words(line, text))?;
            return Ok(this);
        };
        for record in records(&bare, delimiter as u8) {
            match record? {
                alone if delimiter == '\t' && alone.fields.len() == 1 => {
                    this.add_words(alone.line, &alone.fields[0])?
                }
                record => this.add(record.line, record.fields.iter())?,
            }
        }
        Ok(this)
    }

    fn add_words(&mut self, line: usize, text: &str) -> Result<(), String> {
        if text.matches('"').count() % 2 == 1 {
            return Err(format!("line {line}: a quote is not closed"));
        }
        self.add(line, split(text, char::is_whitespace).filter(|word| !word.is_empty()))
    }

    fn add<'b>(
        &mut self,
        line: usize,
        fields: impl Iterator<Item = &'b str>,
    ) -> Result<(), String> {
        let start = self.cells.len();
        for field in fields {
            let cell = *self
                .index
                .entry(composed(field.trim_matches('"').trim()))
                .or_insert_with_key(|text| {
                    self.texts.push(text.clone());
                    self.texts.len() as Cell - 1
                });
            self.cells.push(cell);
        }
        self.rows
            .extend((self.cells.len() > start).then_some((line as u32, self.cells.len() as u32)));
        Graph::check_edge_count(self.rows.len().saturating_sub(1))
            .map_err(|why| format!("line {line}: {why}"))
    }

    pub(super) fn text(&self, cell: Cell) -> &str {
        &self.texts[cell as usize]
    }

    pub(super) fn number(&self, cell: Cell) -> Option<f64> {
        self.text(cell).replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
    }

    /// For each text, whether it is one of these.
    pub(super) fn mark(&self, cells: impl IntoIterator<Item = Cell>) -> Vec<bool> {
        let mut marks = vec![false; self.texts.len()];
        cells.into_iter().for_each(|cell| marks[cell as usize] = true);
        marks
    }

    /// From the row at this position on.
    pub(super) fn rows(&self, first: usize) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        (first..self.rows.len()).map(|at| {
            let (start, (line, end)) =
                (at.checked_sub(1).map_or(0, |last| self.rows[last].1), self.rows[at]);
            let braces = self
                .braces
                .binary_search_by_key(&(line as usize), |it| it.0)
                .ok()
                .map(|at| self.braces[at].1);
            Row { line: line as usize, cells: &self.cells[start as usize..end as usize], braces }
        })
    }

    /// For a message.
    pub(super) fn show(&self, row: Row<'_>) -> String {
        let cells: Vec<_> = row.cells.iter().take(30).map(|&cell| self.text(cell)).collect();
        format!(
            "{:?}",
            cells
                .join(&self.delimiter.unwrap_or(' ').to_string())
                .chars()
                .take(60)
                .collect::<String>()
        )
    }
}
