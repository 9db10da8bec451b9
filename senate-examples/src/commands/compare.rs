use std::time::Duration;

use anyhow::Result;
use clap::Args;
use senate_actors::{Compared, Comparison, Contender, History};

use crate::{
    flags::{self, Setup},
    output::{
        Bar, Cell, Chart, Formats, Page, Progress, Table, Unit, figure, remark, series_over_time,
    },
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
        let progress = Progress::new(0, "");
        let comparison = Comparison::new(&scenario).settings(progress.follow(settings, false));
        let compared = if self.time_limit.is_zero() {
            comparison
        } else {
            comparison.optimum(self.time_limit)
        }
        .run()?;
        drop(progress);
        omissions(&compared).for_each(|line| remark("note", &line));
        if scenario.is_timed() {
            return self.over_time(&compared);
        }
        let row = |row: &Contender| {
            let (utility, share) = (row.utility.into(), row.share.map(Cell::percent).into());
            vec![
                row.method.as_str().into(),
                utility,
                share,
                row.seated.into(),
                row.rounds.into(),
                row.messages.into(),
                Unit::Seconds.cell(row.seconds),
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
            self.page("Utility", &all, &table, &compared)
        })
    }

    fn over_time(&self, compared: &Compared) -> Result<()> {
        let rows = || compared.rows.iter().filter_map(|row| Some((row, row.history.as_ref()?)));
        let cells = |(row, history): (&Contender, &History)| {
            vec![
                row.method.as_str().into(),
                history.utility_seconds.into(),
                row.share.map(Cell::percent).into(),
                Cell::percent(history.accepted as f64 / history.arrivals.max(1) as f64),
                history.preemptions.into(),
                Unit::Seconds.cell(history.mean_wait),
                row.messages.into(),
                Unit::Seconds.cell(row.seconds),
            ]
        };
        let columns = [
            "method",
            "utility_seconds",
            "share",
            "accepted",
            "preemptions",
            "mean_wait",
            "messages",
            "seconds",
        ];
        let table = Table::new(columns, rows().map(cells));
        self.formats.emit(&table.to_string(), compared, &table, || {
            let bars: Vec<_> =
                rows().map(|(row, it)| (0, row.method.as_str(), it.utility_seconds)).collect();
            let mut page = self.page("Utility-seconds", &bars, &table, compared)?;
            let seated =
                rows().map(|(row, it)| series_over_time(&row.method, it, |it| it.seated as f64));
            page.figure(Chart::new("Tenants seated", "seconds", seated).draw()?);
            Ok(page)
        })
    }

    /// Each bar is a colour, a name and a length.
    fn page(
        &self,
        caption: &str,
        bars: &[(usize, &str, f64)],
        table: &Table,
        compared: &Compared,
    ) -> Result<Page> {
        let most = bars.iter().fold(f64::MIN_POSITIVE, |most, (.., utility)| most.max(*utility));
        let bar = |&(colour, name, utility): &(usize, &str, f64)| Bar {
            name: name.into(),
            parts: vec![(colour, figure(utility), utility / most)],
            remark: format!("{:.1}%", 100.0 * utility / most),
        };
        let mut page = Page::new(&format!("Senate: methods compared on {}", self.setup.title()));
        page.figure(Chart::bars(caption, &bars.iter().map(bar).collect::<Vec<_>>())?);
        page.table(table);
        omissions(compared).for_each(|line| page.paragraph(&line));
        Ok(page)
    }
}

fn omissions(compared: &Compared) -> impl Iterator<Item = String> {
    compared.left_out.iter().map(|(method, why)| format!("{method} has no row: {why}"))
}
