use std::time::Duration;

use anyhow::Result;
use clap::Args;
use senate_actors::{Comparison, Contender};

use crate::{
    flags::{self, Setup},
    output::{Bar, Cell, Chart, Formats, Page, Table, figure},
};

#[derive(Args)]
pub struct Compare {
    /// Seconds for the central solver; 0 leaves it out
    #[arg(long, value_name = "S", default_value = "5", value_parser = flags::seconds)]
    time_limit: Duration,
    #[command(flatten)]
    setup: Setup,
    #[command(flatten)]
    formats: Formats,
}

impl Compare {
    pub fn execute(self) -> Result<()> {
        self.formats.check(None, &self.setup.inputs())?;
        let (scenario, settings) = self.setup.load()?;
        let comparison = Comparison::new(&scenario).settings(settings);
        let compared = if self.time_limit.is_zero() {
            comparison
        } else {
            comparison.optimum(self.time_limit)
        }
        .run()?;
        let row = |row: &Contender| {
            let (utility, share) = (row.utility.into(), row.share.map(Cell::percent).into());
            vec![
                row.method.as_str().into(),
                utility,
                share,
                row.seated.into(),
                row.rounds.into(),
                row.messages.into(),
                row.seconds.into(),
            ]
        };
        let mut table = Table::new(
            ["method", "utility", "share", "seated", "rounds", "messages", "seconds"],
            compared.rows.iter().map(row),
        );
        let reference = compared
            .optimum
            .map(|best| ("optimum", best))
            .or(compared.upper_bound.map(|bound| ("upper bound", bound)));
        if let Some((name, utility)) = reference {
            table.rows.push(
                [vec![name.into(), utility.into(), Cell::percent(1.0)], vec![Cell::Empty; 4]]
                    .concat(),
            );
        }
        self.formats.emit(&table.to_string(), &compared, &table, || {
            let reached = compared.rows.iter().map(|row| (0, row.method.as_str(), row.utility));
            let all: Vec<_> =
                reached.chain(reference.map(|(name, utility)| (6, name, utility))).collect();
            let most = all.iter().fold(f64::MIN_POSITIVE, |most, (.., utility)| most.max(*utility));
            let bar = |&(colour, name, utility): &(usize, &str, f64)| Bar {
                name: name.into(),
                parts: vec![(colour, figure(utility), utility / most)],
                remark: format!("{:.1}%", 100.0 * utility / most),
            };
            let mut page =
                Page::new(&format!("Senate: methods compared on {}", self.setup.title()));
            page.figure(Chart::bars("Utility", &all.iter().map(bar).collect::<Vec<_>>())?);
            page.table(&table);
            Ok(page)
        })
    }
}
