//! The CPLEX LP format. Variables are numbered, and users' names appear only in comments.

use std::io::{self, BufWriter, Write};

use senate_core::internal::{Formulation, Role};

/// Some readers limit the length of a line.
const TERMS_PER_LINE: usize = 5;

pub(super) fn write(program: &Formulation, writer: impl Write) -> io::Result<()> {
    let (mut out, catalog) = (BufWriter::new(writer), program.scenario.catalog());
    let tenants: Vec<_> = program.scenario.tenants().collect();
    for (at, column) in program.columns.iter().enumerate() {
        write!(out, "\\ x{at} is {} ", quoted(tenants[column.tenant]))?;
        match column.role {
            Role::Seated => writeln!(out, "seated")?,
            Role::Uses(node) => writeln!(out, "using {}", quoted(catalog.node_name(node)))?,
            Role::Carries(flow, ends) => {
                let [from, to] = ends.map(|end| quoted(catalog.node_name(end)));
                writeln!(out, "flow {} from {from} to {to}", flow + 1)?;
            }
            Role::Places(slot, p) => {
                let (function, node) =
                    (quoted(catalog.function_name(p.function)), quoted(catalog.node_name(p.node)));
                writeln!(out, "slot {slot} as {function} on {node}")?;
            }
        }
    }
    if program.columns.is_empty() {
        // Readers want at least one variable and one row.
        writeln!(
            out,
            "Maximize\n utility: 0 nothing\nSubject To\n c0: nothing = 0\nBinary\n nothing\nEnd"
        )?;
        return out.flush();
    }
    write!(out, "Maximize\n utility:")?;
    write_terms(&mut out, program.columns.iter().map(|column| column.value).enumerate())?;
    writeln!(out, "\nSubject To")?;
    for (at, row) in program.rows.iter().enumerate() {
        write!(out, " c{at}:")?;
        write_terms(&mut out, row.terms.iter().copied())?;
        writeln!(out, " {} {:?}", if row.exact { "=" } else { "<=" }, row.limit)?;
    }
    writeln!(out, "Binary")?;
    (0..program.columns.len()).try_for_each(|at| writeln!(out, " x{at}"))?;
    writeln!(out, "End")?;
    out.flush()
}

fn write_terms(out: &mut impl Write, terms: impl Iterator<Item = (usize, f64)>) -> io::Result<()> {
    terms.enumerate().try_for_each(|(written, (column, weight))| {
        let line_break = if written > 0 && written % TERMS_PER_LINE == 0 { "\n " } else { "" };
        write!(
            out,
            "{line_break} {} {:?} x{column}",
            if weight < 0.0 { '-' } else { '+' },
            weight.abs()
        )
    })
}

/// ASCII on one line, and short.
fn quoted(name: &str) -> String {
    format!("\"{}\"", name.escape_default().take(60).collect::<String>())
}
