//! One self-contained HTML page, with no script.

use std::{fmt::Write, path::Path};

use anyhow::Result;

use super::{Table, printable, to_file};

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

/// A picture, with the colour and name of each thing in it.
pub struct Figure {
    pub caption: String,
    pub svg: String,
    pub legend: Vec<((u8, u8, u8), String)>,
}

pub struct Page(String);

fn escape(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

impl Page {
    pub fn new(title: &str) -> Self {
        let title = escape(title);
        Self(format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\
             <title>{title}</title><style>{STYLE}</style></head>\n<body><h1>{title}</h1>\n"
        ))
    }

    pub fn heading(&mut self, text: &str) {
        let _ = writeln!(self.0, "<h2>{}</h2>", escape(text));
    }

    pub fn paragraph(&mut self, text: &str) {
        let _ = writeln!(self.0, "<p>{}</p>", escape(text));
    }

    pub fn figure(&mut self, Figure { caption, svg, legend }: Figure) {
        let key = |((r, g, b), name): &(_, String)| {
            format!(
                "<span class=\"key\"><i style=\"background:rgb({r},{g},{b})\"></i>{}</span>",
                escape(name)
            )
        };
        let legend: String = legend.iter().map(key).collect();
        let _ = writeln!(
            self.0,
            "<figure><figcaption>{}</figcaption>{svg}<div>{legend}</div></figure>",
            escape(&caption)
        );
    }

    pub fn table(&mut self, table: &Table) {
        let classes: Vec<_> = (0..table.columns.len())
            .map(|c| if table.is_numeric(c) { " class=\"n\"" } else { "" })
            .collect();
        let row = |tag: &str, cells: Vec<&str>| -> String {
            let cells = cells
                .iter()
                .zip(&classes)
                .map(|(text, class)| format!("<{tag}{class}>{}</{tag}>", escape(text)));
            format!("<tr>{}</tr>\n", cells.collect::<String>())
        };
        let head = row("th", table.columns.iter().map(String::as_str).collect());
        let body: String = table
            .rows
            .iter()
            .map(|cells| row("td", cells.iter().map(|cell| cell.shown()).collect()))
            .collect();
        let _ = writeln!(self.0, "<div class=\"table\"><table>{head}{body}</table></div>");
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        to_file(path, |out| writeln!(out, "{}</body></html>", self.0))
    }
}
