//! Latitudes and longitudes from a CSV file, however a spreadsheet saved it.

use anyhow::{Context, Result, bail};
use csv::StringRecord;
use senate_core::internal::{Record, records};

use super::{
    error::ImportError,
    source::{Source, SourceText},
};

const MAX_MIB: u64 = 512;
const MAX_ROWS: usize = 1_000_000;
/// How many rows of titles may stand above the header.
const MAX_PREAMBLE: usize = 50;

/// A place on the Earth, such as that of an edge site or of a user. It needs the feature `import`.
///
/// ```
/// use senate_actors::import::{Position, Source};
///
/// let sites = Position::read_all(Source::text("sites", "Site;Lat;Lon\nharbour;-37,5;144,25\n"))?;
/// assert_eq!((sites[0].latitude, sites[0].longitude), (-37.5, 144.25));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Position {
    /// Degrees north, from -90 to 90.
    pub latitude: f64,
    /// Degrees east, from -180 to 180.
    pub longitude: f64,
}

impl Position {
    /// Reads a position from each row of a table that has a column of latitudes and one of longitudes.
    ///
    /// # Errors
    ///
    /// It fails if the source cannot be read, if it has not exactly one such column of each kind, or if a cell
    /// there is no number of degrees. It also fails with no rows, over 1,000,000 rows or over 512 MiB.
    pub fn read_all(source: Source) -> Result<Vec<Self>, ImportError> {
        read(source).map_err(|error| ImportError::new(&error, Vec::new()))
    }
}

fn read(source: Source) -> Result<Vec<Position>> {
    let SourceText { name, text } = source.read_numbers(MAX_MIB)?;
    parse(&text).context(name)
}

fn parse(text: &str) -> Result<Vec<Position>> {
    for delimiter in *b",;\t|" {
        let mut records = records(text, delimiter);
        for _ in 0..MAX_PREAMBLE {
            if let Some(Ok(record)) = records.next()
                && let Some(columns) = PositionColumns::find(&record.fields)?
            {
                return columns.read(records);
            }
        }
    }
    bail!("no header row has both a latitude and a longitude column")
}

struct PositionColumns {
    latitude: usize,
    longitude: usize,
    /// How many columns the header has in all.
    width: usize,
}

/// A unit or a prefix may go with the name, as in "site_lat" or "Latitude (deg)".
fn columns_called(header: &StringRecord, names: &[&str]) -> Vec<usize> {
    let mut columns = Vec::new();
    for (column, field) in header.iter().enumerate() {
        let field = field.to_lowercase();
        if field.split(|c: char| !c.is_alphabetic()).any(|word| names.contains(&word)) {
            columns.push(column);
        }
    }
    columns
}

impl PositionColumns {
    /// Gives `None` if the record is no header.
    fn find(record: &StringRecord) -> Result<Option<Self>> {
        let latitudes = columns_called(record, &["latitude", "lat"]);
        let longitudes = columns_called(record, &["longitude", "lon", "long", "lng"]);
        match (&latitudes[..], &longitudes[..]) {
            ([], _) | (_, []) => Ok(None),
            // One cell that names both is a title.
            ([latitude], [longitude]) if latitude == longitude => Ok(None),
            (&[latitude], &[longitude]) => {
                Ok(Some(Self { latitude, longitude, width: record.len() }))
            }
            _ => bail!("several columns could be the latitude or the longitude; keep one of each"),
        }
    }

    fn read(&self, records: impl Iterator<Item = Result<Record, String>>) -> Result<Vec<Position>> {
        let mut positions = Vec::new();
        for record in records {
            let Record { line, fields } = record.map_err(anyhow::Error::msg)?;
            if positions.len() == MAX_ROWS {
                bail!("it is over the limit of {MAX_ROWS} rows");
            }
            positions.push(self.position(&fields).with_context(|| format!("line {line}"))?);
        }
        if positions.is_empty() {
            bail!("it has no rows below the header");
        }
        Ok(positions)
    }

    fn position(&self, record: &StringRecord) -> Result<Position> {
        if record.iter().skip(self.width).any(|field| !field.trim().is_empty()) {
            bail!(
                "it has more columns than the header; if commas are decimal marks, separate columns with semicolons"
            );
        }
        let cell = |column| record.get(column).unwrap_or("").trim();
        Ok(Position {
            latitude: degrees(cell(self.latitude), "latitude", 90.0)?,
            longitude: degrees(cell(self.longitude), "longitude", 180.0)?,
        })
    }
}

fn degrees(text: &str, name: &str, most: f64) -> Result<f64> {
    // Degrees never reach a thousand, so a comma can only be a decimal mark.
    let number = text.trim_matches(['"', '\'', '°']).replace(',', ".").replace('−', "-");
    match number.trim().parse::<f64>() {
        Ok(degrees) if degrees.abs() <= most => Ok(degrees),
        _ => bail!("the {name} {text:?} is not a number from -{most} to {most}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn saved_forms_give_the_clean_files_positions() {
        let clean = [
            Position { latitude: -37.5, longitude: 144.25 },
            Position { latitude: 1.0, longitude: -2.0 },
        ];
        for text in [
            "latitude,longitude\n-37.5,144.25\n1,-2\n",
            "Masts by latitude and longitude\n\nID; LONGITUDE ;Latitude (deg)\n7;144,25;−37,5\n;;\n8; -2 ;1",
            "sep=\t\nsite_lat\tlng\t\n\"-37.5\"\t144.25°\t\n\n1\t-2\t\n",
            "name,lat,lon\n\"a, b\",\"-37,5\",\"144,25\"\nc,1,-2",
        ] {
            assert_eq!(parse(text).unwrap(), clean, "{text}");
        }
    }

    #[test]
    fn doubtful_files_name_the_cause() {
        for (text, cause) in [
            ("x,y\n1,2", "no header row"),
            ("lat,lon\n-37,5,144,25", "line 2: it has more columns"),
            ("lat,lon\n1,2\n144,-37", "line 3: the latitude \"144\""),
            ("lat,lon\n1,NaN", "the longitude \"NaN\""),
            ("lat,lon,latitude\n1,2,3", "several columns"),
            ("lat,lon\n", "no rows"),
            ("lat,lon\n\n\n1,x", "line 4: the longitude"),
            ("lat,lon,name\n1,2,\"a\n3,4,b\n", "line 2: a quote is not closed"),
        ] {
            let message = format!("{:#}", parse(text).unwrap_err());
            assert!(message.contains(cause), "{message}");
        }
    }
}
