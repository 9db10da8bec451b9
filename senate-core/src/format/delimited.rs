//! The one reader of CSV and its like.

use std::io::Read;

use csv::{ReaderBuilder, StringRecord, Trim};

/// A row that is not blank.
pub struct Record {
    /// Where it starts, from 1.
    pub line: usize,
    /// Trimmed, and without any empty ones at the end.
    pub fields: StringRecord,
}

/// The rows of a text whose lines end in a line feed. An unclosed quote is an error, and ends them.
pub fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Result<Record, String>> {
    // With a last line feed, a field whose quote is never closed always has one.
    let source = text.as_bytes().chain(&b"\n"[..]);
    let mut builder = ReaderBuilder::new();
    let mut reader = builder
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(Trim::None)
        .from_reader(source);
    let (mut line, mut counted, mut has_failed) = (1, 0, false);
    let rows = std::iter::from_fn(move || {
        let (mut fields, after_last) =
            (StringRecord::new(), text.len().min(reader.position().byte() as usize));
        let start = text.len() - text[after_last..].trim_start_matches('\n').len();
        line += text[counted..start].matches('\n').count();
        counted = start;
        let is_read = reader.read_record(&mut fields).map_err(|why| format!("line {line}: {why}"));
        if has_failed || is_read == Ok(false) {
            return None;
        }
        let written = &text[start..text.len().min(reader.position().byte() as usize)];
        let is_closed =
            |field: &str| written.contains(&format!("\"{}\"", field.replace('"', "\"\"")));
        let is_whole = fields
            .iter()
            .all(|field| !field.contains('\n') || is_closed(field.trim_end_matches(' ')));
        has_failed = is_read.is_err() || !is_whole;
        fields.trim();
        fields.truncate(
            fields.len() - fields.iter().rev().take_while(|field| field.is_empty()).count(),
        );
        let record = is_whole
            .then_some(Record { line, fields })
            .ok_or_else(|| format!("line {line}: a quote is not closed"));
        Some(is_read.and(record))
    });
    rows.filter(|record| !record.as_ref().is_ok_and(|record| record.fields.is_empty()))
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
