//! Latitudes and longitudes from a CSV file, however a spreadsheet saved it.

use std::path::Path;

use anyhow::{Context, Result, bail};
use csv::StringRecord;
use senate_core::internal::{Record, read_numbers, records};

const MAX_ROWS: usize = 1_000_000;
/// How many rows of titles may stand above the header.
const MAX_PREAMBLE: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    pub latitude: f64,
    pub longitude: f64,
}

pub fn read(path: &Path) -> Result<Vec<Position>> {
    parse(&read_numbers(path)?).with_context(|| path.display().to_string())
}

fn parse(text: &str) -> Result<Vec<Position>> {
    for delimiter in *b",;\t|" {
        let mut records = records(text, delimiter);
        let header = records
            .by_ref()
            .take(MAX_PREAMBLE)
            .flatten()
            .find_map(|record| Header::find(&record.fields).transpose());
        if let Some(header) = header {
            return header?.read(records);
        }
    }
    bail!("no header row has both a latitude and a longitude column")
}

struct Header {
    latitude: usize,
    longitude: usize,
    width: usize,
}

impl Header {
    fn find(record: &StringRecord) -> Result<Option<Self>> {
        // A unit or a prefix may go with the name, as in "site_lat" or "Latitude (deg)".
        let columns = |names: &[&str]| -> Vec<usize> {
            let has_name = |field: &str| {
                field
                    .to_lowercase()
                    .split(|c: char| !c.is_alphabetic())
                    .any(|word| names.contains(&word))
            };
            (0..record.len()).filter(|&column| has_name(&record[column])).collect()
        };
        match (
            &columns(&["latitude", "lat"])[..],
            &columns(&["longitude", "lon", "long", "lng"])[..],
        ) {
            (&[latitude], &[longitude]) => Ok((latitude != longitude).then_some(Self {
                latitude,
                longitude,
                width: record.len(),
            })),
            ([], _) | (_, []) => Ok(None),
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
        let degrees = |column: usize, name: &str, most: f64| {
            let given = record.get(column).unwrap_or("").trim();
            // Degrees never reach a thousand, so a comma can only be a decimal mark.
            let plain = given.trim_matches(['"', '\'', '°']).replace(',', ".").replace('−', "-");
            let number = plain.trim().parse::<f64>().ok().filter(|degrees| degrees.abs() <= most);
            number.with_context(|| {
                format!("the {name} {given:?} is not a number from -{most} to {most}")
            })
        };
        Ok(Position {
            latitude: degrees(self.latitude, "latitude", 90.0)?,
            longitude: degrees(self.longitude, "longitude", 180.0)?,
        })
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
