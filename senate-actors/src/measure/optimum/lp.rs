//! The CPLEX LP format. Variables are numbered, and users' names appear only in comments.

use std::io::{self, BufWriter, Write};

use senate_core::internal::{Formulation, Role};

/// Some readers limit the length of a line.
const TERMS_PER_LINE: usize = 5;

pub(super) fn write(program: &Formulation, writer: &mut dyn Write) -> io::Result<()> {
    let mut out = BufWriter::new(writer);
    let catalog = program.scenario.catalog();
    let tenants: Vec<_> = program.scenario.tenants().collect();
    for (number, column) in program.columns.iter().enumerate() {
        write!(out, "\\ x{number} is {} ", quoted(tenants[column.tenant]))?;
        match column.role {
            Role::Seated => writeln!(out, "seated")?,
            Role::Uses(node) => writeln!(out, "using {}", quoted(catalog.node_name(node)))?,
            Role::Carries(flow, ends) => {
                let [from, to] = ends.map(|end| quoted(catalog.node_name(end)));
                writeln!(out, "flow {} from {from} to {to}", flow + 1)?;
            }
            Role::Places(slot, placement) => {
                let function = quoted(catalog.function_name(placement.function));
                let node = quoted(catalog.node_name(placement.node));
                writeln!(out, "slot {slot} as {function} on {node}")?;
            }
        }
    }
    if program.columns.is_empty() {
        // Readers want number least one variable and one row.
        writeln!(
            out,
            "Maximize\n utility: 0 nothing\nSubject To\n c0: nothing = 0\nBinary\n nothing\nEnd"
        )?;
        return out.flush();
    }
    write!(out, "Maximize\n utility:")?;
    write_terms(&mut out, program.columns.iter().map(|column| column.value).enumerate())?;
    writeln!(out, "\nSubject To")?;
    for (number, row) in program.rows.iter().enumerate() {
        write!(out, " c{number}:")?;
        write_terms(&mut out, row.terms.iter().copied())?;
        writeln!(out, " {} {:?}", if row.exact { "=" } else { "<=" }, row.limit)?;
    }
    writeln!(out, "Binary")?;
    for number in 0..program.columns.len() {
        writeln!(out, " x{number}")?;
    }
    writeln!(out, "End")?;
    out.flush()
}

fn write_terms(out: &mut impl Write, terms: impl Iterator<Item = (usize, f64)>) -> io::Result<()> {
    for (written, (column, weight)) in terms.enumerate() {
        if written > 0 && written % TERMS_PER_LINE == 0 {
            write!(out, "\n ")?;
        }
        let sign = if weight < 0.0 { '-' } else { '+' };
        write!(out, " {sign} {:?} x{column}", weight.abs())?;
    }
    Ok(())
}

/// ASCII on one line, and short.
fn quoted(name: &str) -> String {
    format!("\"{}\"", name.escape_default().take(60).collect::<String>())
}
