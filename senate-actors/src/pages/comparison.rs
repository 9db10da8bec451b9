//! A comparison, as a table and as a page.

use super::{
    bar_chart::{Bar, BarSegment, bar_chart},
    canvas::GREY,
    line_chart::Chart,
    over_time::series_over_time,
    page::Page,
    table::{Cell, Table},
    units::{Unit, short_number},
};
use crate::measure::Compared;

const RATINGS_KEY: &str = "firm is the heuristic's utility over that of best, when the repacking may move \
    neither. as_it_is is the same ratio when each is as flexible as it says. own_seats is the share of \
    the seats that the heuristic then chose itself.";

impl Table {
    /// The table that `senate compare` prints. It has a row for each method, and a last row for the optimum or
    /// its upper bound if either is known. A timed scenario has other columns.
    pub fn of_comparison(compared: &Compared) -> Self {
        if is_over_time(compared) { table_over_time(compared) } else { table_of_start(compared) }
    }

    /// The [`Rating`](crate::Rating) of each of your heuristics against `best`. It has no rows if the
    /// comparison had no heuristic of yours.
    pub fn of_ratings(compared: &Compared) -> Self {
        let mut table = Self::new(&["heuristic", "firm", "as_it_is", "own_seats", "failure"]);
        for rating in &compared.ratings {
            table.push(vec![
                rating.heuristic.as_str().into(),
                rating.firm.map(Cell::percent).into(),
                rating.as_it_is.map(Cell::percent).into(),
                rating.own_seats.map(Cell::percent).into(),
                rating.failure.clone().into(),
            ]);
        }
        table
    }
}

impl Page {
    /// The page of `senate compare --html`: a bar for each method, and [`Table::of_comparison`]. If the
    /// comparison had heuristics of yours, [`Table::of_ratings`] follows. `scenario_name` is for the title.
    ///
    /// ```
    /// use senate_actors::{BuiltinHeuristic, Comparison, Family, pages::Page};
    ///
    /// let comparison = Comparison::new(&Family::Paper.generate(5, 1)?);
    /// let compared = comparison.heuristic("mine", || Box::new(BuiltinHeuristic::Greedy)).run()?;
    /// assert!(Page::of_comparison("five tenants", &compared).to_string().contains("<td>mine</td>"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn of_comparison(scenario_name: &str, compared: &Compared) -> Self {
        let mut page = Self::new(&format!("Senate: methods compared on {scenario_name}"));
        let caption = if is_over_time(compared) { "Utility-seconds" } else { "Utility" };
        page.figure(bar_chart(caption, &bars(compared)));
        page.table(&Table::of_comparison(compared));
        for (method, why) in &compared.left_out {
            page.paragraph(&format!("{method} has no row: {why}"));
        }
        if is_over_time(compared) {
            page.chart(&seated_over_time(compared));
        }
        if !compared.ratings.is_empty() {
            page.heading("Heuristics against best");
            page.paragraph(RATINGS_KEY);
            page.table(&Table::of_ratings(compared));
        }
        page
    }
}

fn is_over_time(compared: &Compared) -> bool {
    compared.rows.iter().any(|row| row.history.is_some())
}

/// What a method has reached, or what any could.
struct MethodResult<'a> {
    name: &'a str,
    value: f64,
    colour: usize,
}

fn best_possible(compared: &Compared) -> Option<MethodResult<'static>> {
    let name = if compared.optimum.is_some() { "optimum" } else { "upper bound" };
    Some(MethodResult { name, value: compared.optimum.or(compared.upper_bound)?, colour: GREY })
}

fn table_of_start(compared: &Compared) -> Table {
    let mut table =
        Table::new(&["method", "utility", "share", "seated", "rounds", "messages", "seconds"]);
    for row in &compared.rows {
        table.push(vec![
            row.method.as_str().into(),
            row.utility.into(),
            row.share.map(Cell::percent).into(),
            row.seated.into(),
            row.rounds.into(),
            row.messages.into(),
            Cell::in_unit(Unit::Seconds, row.seconds),
        ]);
    }
    if let Some(MethodResult { name, value, .. }) = best_possible(compared) {
        table.push(vec![name.into(), value.into(), Cell::percent(1.0)]);
    }
    table
}

fn table_over_time(compared: &Compared) -> Table {
    let mut table = Table::new(&[
        "method",
        "utility_seconds",
        "share",
        "accepted",
        "preemptions",
        "mean_wait",
        "messages",
        "seconds",
    ]);
    for row in &compared.rows {
        let Some(history) = &row.history else { continue };
        table.push(vec![
            row.method.as_str().into(),
            history.utility_seconds.into(),
            row.share.map(Cell::percent).into(),
            Cell::percent(history.accepted as f64 / history.arrivals.max(1) as f64),
            history.preemptions.into(),
            Cell::in_unit(Unit::Seconds, history.mean_wait),
            row.messages.into(),
            Cell::in_unit(Unit::Seconds, row.seconds),
        ]);
    }
    table
}

fn bars(compared: &Compared) -> Vec<Bar> {
    let mut results = Vec::new();
    for row in &compared.rows {
        let value = row.history.as_ref().map_or(row.utility, |history| history.utility_seconds);
        results.push(MethodResult { name: &row.method, value, colour: 0 });
    }
    if let Some(best) = best_possible(compared) {
        results.push(best);
    }
    let most = results.iter().map(|result| result.value).fold(f64::MIN_POSITIVE, f64::max);
    let mut bars = Vec::new();
    for MethodResult { name, value, colour } in results {
        bars.push(Bar {
            name: name.into(),
            segments: vec![BarSegment { colour, label: short_number(value), share: value / most }],
            remark: format!("{:.1}%", 100.0 * value / most),
        });
    }
    bars
}

fn seated_over_time(compared: &Compared) -> Chart {
    let mut lines = Vec::new();
    for row in &compared.rows {
        if let Some(history) = &row.history {
            lines.push(series_over_time(&row.method, history, &|sample| sample.seated as f64));
        }
    }
    Chart::new("Tenants seated", "seconds", lines)
}
