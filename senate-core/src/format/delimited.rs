//! The one reader of CSV and its like.

use std::io::{Chain, Read};

use csv::{Reader, ReaderBuilder, StringRecord, Trim};

/// A row that is not blank.
pub struct Record {
    /// The line on which it starts, from 1.
    pub line: usize,
    /// The fields are trimmed, and empty ones at the end are left out.
    pub fields: StringRecord,
}

/// The rows of a text whose lines end in a line feed. An unclosed quote is an error, and ends them.
pub fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Result<Record, String>> {
    // With a last line feed, a field whose quote is never closed always has one.
    let source = text.as_bytes().chain(&b"\n"[..]);
    let reader = ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(Trim::None)
        .from_reader(source);
    RecordReader { text, reader, line: 1, start: 0, has_failed: false }
}

struct RecordReader<'a> {
    text: &'a str,
    reader: Reader<Chain<&'a [u8], &'a [u8]>>,
    /// The line and the byte at which the last row started.
    line: usize,
    start: usize,
    has_failed: bool,
}

impl RecordReader<'_> {
    fn bytes_read(&self) -> usize {
        self.text.len().min(self.reader.position().byte() as usize)
    }

    /// The next row, even if it is blank.
    fn read_row(&mut self) -> Result<Option<StringRecord>, String> {
        // The parser skips empty lines without counting them.
        let rest = self.text[self.bytes_read()..].trim_start_matches('\n');
        let start = self.text.len() - rest.len();
        self.line += self.text[self.start..start].matches('\n').count();
        self.start = start;

        let mut fields = StringRecord::new();
        if !self.reader.read_record(&mut fields).map_err(|why| why.to_string())? {
            return Ok(None);
        }
        let written = &self.text[start..self.bytes_read()];
        for field in fields.iter().filter(|field| field.contains('\n')) {
            let quoted = format!("\"{}\"", field.trim_end_matches(' ').replace('"', "\"\""));
            if !written.contains(&quoted) {
                return Err("a quote is not closed".into());
            }
        }
        fields.trim();
        let empty_at_end = fields.iter().rev().take_while(|field| field.is_empty()).count();
        fields.truncate(fields.len() - empty_at_end);
        Ok(Some(fields))
    }
}

impl Iterator for RecordReader<'_> {
    type Item = Result<Record, String>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.has_failed {
            match self.read_row() {
                Ok(None) => break,
                Ok(Some(fields)) if fields.is_empty() => {}
                Ok(Some(fields)) => return Some(Ok(Record { line: self.line, fields })),
                Err(why) => {
                    self.has_failed = true;
                    return Some(Err(format!("line {}: {why}", self.line)));
                }
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(text: &str) -> Result<Vec<usize>, String> {
        records(text, b',').map(|record| Ok(record?.line)).collect()
    }

    #[test]
    fn lines_are_counted_past_blank_ones_and_quoted_breaks() {
        assert_eq!(lines("\n\na,b\n\n,\n\"é\n\"\"y\"\"\",c\n\nd"), Ok(vec![3, 6, 9]));
    }

    #[test]
    fn an_unclosed_quote_is_an_error_whatever_follows() {
        for rest in ["", "\n", "\ne,f\n", "\n\"e\",f\ng,h"] {
            assert_eq!(
                lines(&format!("a,b\n\nc,\"d{rest}")),
                Err("line 3: a quote is not closed".into())
            );
        }
    }
}
