//! A history, as charts.

use senate_actors::{Catalog, History, Sample};

use super::{Chart, Series};

/// The most points on a line. Each is the mean of the samples that it stands for.
const POINTS: usize = 120;

fn stretches(history: &History) -> impl Iterator<Item = &[Sample]> {
    history.samples.chunks(history.samples.len().div_ceil(POINTS).max(1))
}

pub fn series_over_time(name: &str, history: &History, value: impl Fn(&Sample) -> f64) -> Series {
    let mean = |samples: &[Sample], of: &dyn Fn(&Sample) -> f64| {
        samples.iter().map(of).sum::<f64>() / samples.len() as f64
    };
    Series::new(name, stretches(history).map(|each| (mean(each, &|it| it.at), mean(each, &value))))
}

pub(super) fn charts(history: &History, catalog: &Catalog) -> Vec<Chart> {
    let by_resource = |caption: &str, value: fn(&Sample, usize) -> f64| {
        let each = catalog.resources().map(|resource| {
            series_over_time(catalog.resource_name(resource), history, |it| {
                value(it, resource.index())
            })
        });
        Chart::new(caption, "seconds", each)
    };
    let line = |name, value: fn(&Sample) -> f64| series_over_time(name, history, value);
    let (mut before, mut lately) = ((0, 0), Vec::new());
    for last in stretches(history).filter_map(<[Sample]>::last) {
        // Too few arrivals would make a line that only jumps between none and all.
        if last.arrivals >= before.0 + (history.arrivals / 40).max(1) {
            lately.push((
                last.at,
                100.0 * (last.accepted - before.1) as f64 / (last.arrivals - before.0) as f64,
            ));
            before = (last.arrivals, last.accepted);
        }
    }
    let so_far = line("so far", |it| 100.0 * it.accepted as f64 / it.arrivals.max(1) as f64);
    let is_priced = history.samples.iter().flat_map(|it| &it.prices).any(|&price| price > 0.0);
    let mut charts = vec![by_resource("Capacity in use, %", |it, at| 100.0 * it.used[at])];
    charts.extend(
        is_priced.then(|| by_resource("Price of all capacity, in utility", |it, at| it.prices[at])),
    );
    charts.push(Chart::new(
        "Accepted, % of arrivals",
        "seconds",
        [so_far, Series::new("lately", lately)],
    ));
    let tenants = [line("seated", |it| it.seated as f64), line("waiting", |it| it.waiting as f64)];
    charts.push(Chart::new("Tenants", "seconds", tenants));
    charts
}
