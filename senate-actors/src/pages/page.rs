//! One self-contained HTML page, with no script.

use std::{fmt, fs, io, path::Path};

use plotters::style::RGBColor;

use super::{
    canvas::{Figure, LegendEntry},
    line_chart::Chart,
    table::Table,
    text::printable,
};

const STYLE: &str = "
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; margin: 2rem auto; max-width: 1180px; padding: 0 1rem }
h1 { font-size: 1.5rem; overflow-wrap: anywhere } h2 { font-size: 1.15rem; margin-top: 2rem }
figure { display: inline-block; vertical-align: top; margin: .5rem 1rem .5rem 0; max-width: min(100%, 560px) }
figcaption { font-weight: 600; overflow-wrap: anywhere } svg { max-width: 100%; height: auto }
.key { display: inline-block; margin-right: 1em; font-size: .85rem; overflow-wrap: anywhere }
.key i { display: inline-block; width: .8em; height: .8em; margin-right: .35em }
.table { max-height: 28rem; overflow: auto; margin: .5rem 0 }
table { border-collapse: collapse; font-size: .9rem }
th, td { text-align: left; padding: .2rem .8rem .2rem 0; border-bottom: 1px solid #e3e6ea; vertical-align: top }
th { position: sticky; top: 0; background: #fff } .n { text-align: right; font-variant-numeric: tabular-nums }
";

/// One self-contained HTML page, which has no scripts and works offline. It needs the feature `pages`.
///
/// Start from a run, a sweep, a comparison or nothing, and add to its end. `to_string` gives the HTML.
///
/// ```
/// use senate_actors::{Family, Senate, Settings, pages::Page};
///
/// let scenario = Family::Paper.generate(5, 1)?;
/// let outcome = Senate::run(&scenario, &Settings::new())?;
/// let mut page = Page::of_run("five tenants", &scenario, &outcome);
/// page.heading("Method");
/// page.paragraph("Each tenant used <best>.");
/// assert!(page.to_string().contains("<p>Each tenant used &lt;best&gt;.</p>"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Page {
    /// All but the closing tags.
    html: String,
}

fn escape(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

impl Page {
    /// A page with only its title.
    pub fn new(title: &str) -> Self {
        let title = escape(title);
        let html = format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\
             <title>{title}</title><style>{STYLE}</style></head>\n<body><h1>{title}</h1>\n"
        );
        Self { html }
    }

    /// Adds a heading.
    pub fn heading(&mut self, text: &str) {
        self.html += &format!("<h2>{}</h2>\n", escape(text));
    }

    /// Adds a paragraph of plain text.
    pub fn paragraph(&mut self, text: &str) {
        self.html += &format!("<p>{}</p>\n", escape(text));
    }

    /// Adds a chart, with its caption and legend.
    pub fn chart(&mut self, chart: &Chart) {
        self.figure(chart.draw());
    }

    pub(super) fn figure(&mut self, Figure { caption, svg, legend }: Figure) {
        self.html += &format!("<figure><figcaption>{}</figcaption>{svg}<div>", escape(&caption));
        for LegendEntry { colour: RGBColor(r, g, b), name } in legend {
            self.html += &format!(
                "<span class=\"key\"><i style=\"background:rgb({r},{g},{b})\"></i>{}</span>",
                escape(&name)
            );
        }
        self.html += "</div></figure>\n";
    }

    /// Adds a table.
    pub fn table(&mut self, table: &Table) {
        let mut classes = Vec::new();
        for column in 0..table.columns.len() {
            classes.push(if table.is_numeric(column) { " class=\"n\"" } else { "" });
        }
        self.html += "<div class=\"table\"><table><tr>";
        for (name, class) in table.columns.iter().zip(&classes) {
            self.html += &format!("<th{class}>{}</th>", escape(name));
        }
        self.html += "</tr>\n";
        for row in &table.rows {
            self.html += "<tr>";
            for (cell, class) in row.iter().zip(&classes) {
                self.html += &format!("<td{class}>{}</td>", escape(cell.shown()));
            }
            self.html += "</tr>\n";
        }
        self.html += "</table></div>\n";
    }

    /// Writes the page to a file, in place of any that is there.
    ///
    /// # Errors
    ///
    /// It fails if the file cannot be created or written.
    pub fn save(&self, path: impl AsRef<Path>) -> io::Result<()> {
        fs::write(path, self.to_string())
    }
}

impl fmt::Display for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}</body></html>", self.html)
    }
}

impl fmt::Debug for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Page").field("bytes", &self.html.len()).finish_non_exhaustive()
    }
}
