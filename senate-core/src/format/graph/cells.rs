//! A text file of vertices, as rows of cells.

use compact_str::CompactString;

use crate::{
    format::delimited::records,
    graph::Graph,
    model::{FastMap, composed},
};

/// A position in `Cells::texts`. Cells with the same text have the same id.
pub(super) type CellId = u32;

#[derive(Clone, Copy)]
pub(super) struct CellRow<'a> {
    pub(super) line: usize,
    pub(super) cells: &'a [CellId],
    /// The attributes that NetworkX writes after an edge, without their opening brace.
    pub(super) braces: Option<&'a str>,
}

#[derive(Default)]
pub(super) struct Cells<'a> {
    /// Without a delimiter, spaces separate the cells.
    pub(super) delimiter: Option<char>,
    texts: Vec<CompactString>,
    index: FastMap<CompactString, CellId>,
    cells: Vec<CellId>,
    /// Each row's line, and where its cells end.
    rows: Vec<(u32, u32)>,
    /// The lines that have braces, in order, each with what the braces hold.
    braces: Vec<(usize, &'a str)>,
}

fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with(['#', '%'])
}

/// Cuts at each separator outside quotes and parentheses, since NetworkX names a grid's vertices as `(0, 1)`.
fn split(line: &str, is_separator: impl Fn(char) -> bool) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let mut open_parentheses = 0_usize;
    line.split(move |next| {
        match next {
            '"' => is_quoted = !is_quoted,
            '(' => open_parentheses += 1,
            ')' => open_parentheses = open_parentheses.saturating_sub(1),
            _ => {}
        }
        is_separator(next) && !is_quoted && open_parentheses == 0
    })
}

/// The line without any braces at its end, and what they hold.
fn split_braces(line: &str) -> (&str, Option<&str>) {
    let Some((before, rest)) = line.split_once('{') else { return (line, None) };
    if rest.trim_end().ends_with('}') && !has_open_quote(before) {
        return (before, Some(rest));
    }
    (line, None)
}

fn has_open_quote(text: &str) -> bool {
    text.matches('"').count() % 2 == 1
}

/// The first delimiter that at least half of the first lines have.
fn find_delimiter(text: &str) -> Option<char> {
    const SAMPLED_LINES: usize = 1000;
    let mut lines = Vec::new();
    for line in text.lines() {
        let line = if is_comment(line) { "" } else { split_braces(line).0.trim() };
        if !line.is_empty() {
            lines.push(line);
        }
        if lines.len() == SAMPLED_LINES {
            break;
        }
    }
    ['\t', ';', ',', '|'].into_iter().find(|&delimiter| {
        let separated = lines.iter().filter(|line| separates(delimiter, line)).count();
        separated > 0 && 2 * separated >= lines.len()
    })
}

fn separates(delimiter: char, line: &str) -> bool {
    let parts: Vec<_> = split(line, |next| next == delimiter).collect();
    let is_between_digits = |pair: &[&str]| {
        pair[0].ends_with(|c: char| c.is_ascii_digit())
            && pair[1].starts_with(|c: char| c.is_ascii_digit())
    };
    // In `a b 2,5` the comma belongs to a number.
    let is_decimal_comma = delimiter == ','
        && parts[0].split_whitespace().count() > 2
        && parts.windows(2).all(is_between_digits);
    parts.len() > 1 && !is_decimal_comma
}

impl<'a> Cells<'a> {
    pub(super) fn read(text: &'a str) -> Result<Self, String> {
        let mut cells = Self { delimiter: find_delimiter(text), ..Self::default() };
        // This is the text without its comments and braces, and with as many lines.
        let mut bare = String::with_capacity(text.len());
        for (number, line) in (1..).zip(text.lines()) {
            if !is_comment(line) {
                let (line, braces) = split_braces(line);
                bare.push_str(line);
                if let Some(braces) = braces {
                    cells.braces.push((number, braces));
                }
            }
            bare.push('\n');
        }
        match cells.delimiter {
            Some(delimiter) => cells.add_records(&bare, delimiter)?,
            None => {
                for (number, line) in (1..).zip(bare.lines()) {
                    cells.add_words(number, line)?;
                }
            }
        }
        Ok(cells)
    }

    fn add_records(&mut self, text: &str, delimiter: char) -> Result<(), String> {
        for record in records(text, delimiter as u8) {
            let record = record?;
            // A file with tabs may have some lines with spaces instead.
            if delimiter == '\t' && record.fields.len() == 1 {
                self.add_words(record.line, &record.fields[0])?;
                continue;
            }
            for field in &record.fields {
                self.add_cell(field);
            }
            self.end_row(record.line)?;
        }
        Ok(())
    }

    fn add_words(&mut self, line: usize, text: &str) -> Result<(), String> {
        if has_open_quote(text) {
            return Err(format!("line {line}: a quote is not closed"));
        }
        for word in split(text, char::is_whitespace) {
            if !word.is_empty() {
                self.add_cell(word);
            }
        }
        self.end_row(line)
    }

    fn add_cell(&mut self, field: &str) {
        let text = composed(field.trim_matches('"').trim());
        if let Some(&known) = self.index.get(&text) {
            self.cells.push(known);
            return;
        }
        let id = self.texts.len() as CellId;
        self.index.insert(text.clone(), id);
        self.texts.push(text);
        self.cells.push(id);
    }

    /// Makes a row of the cells that were added since the last one, if there are any.
    fn end_row(&mut self, line: usize) -> Result<(), String> {
        if self.cells.len() > self.start_of_row(self.rows.len()) {
            Graph::check_edge_count(self.rows.len())
                .map_err(|why| format!("line {line}: {why}"))?;
            self.rows.push((line as u32, self.cells.len() as u32));
        }
        Ok(())
    }

    fn start_of_row(&self, position: usize) -> usize {
        if position == 0 { 0 } else { self.rows[position - 1].1 as usize }
    }

    pub(super) fn text(&self, cell: CellId) -> &str {
        &self.texts[cell as usize]
    }

    pub(super) fn number(&self, cell: CellId) -> Option<f64> {
        self.text(cell).replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
    }

    /// A flag for each id, all of them false.
    pub(super) fn flags(&self) -> Vec<bool> {
        vec![false; self.texts.len()]
    }

    /// The rows from the one at this position on.
    pub(super) fn rows(&self, first: usize) -> impl ExactSizeIterator<Item = CellRow<'_>> + Clone {
        (first..self.rows.len()).map(|position| self.row(position))
    }

    fn row(&self, position: usize) -> CellRow<'_> {
        let (line, end) = self.rows[position];
        let line = line as usize;
        let braces = self.braces.binary_search_by_key(&line, |&(line, _)| line).ok();
        CellRow {
            line,
            cells: &self.cells[self.start_of_row(position)..end as usize],
            braces: braces.map(|found| self.braces[found].1),
        }
    }

    /// The start of a row in quotes, for a message.
    pub(super) fn show(&self, row: CellRow<'_>) -> String {
        let texts: Vec<_> = row.cells.iter().take(30).map(|&cell| self.text(cell)).collect();
        let line = texts.join(&self.delimiter.unwrap_or(' ').to_string());
        format!("{:?}", line.chars().take(60).collect::<String>())
    }
}
