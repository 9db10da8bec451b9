//! A history, as charts.

use senate_core::{Catalog, History, Sample};

use super::line_chart::{Chart, Series};

/// The most points on a line. Each is the mean of the samples that it stands for.
const MAX_POINTS: usize = 120;

/// The samples that each point stands for.
fn samples_by_point(history: &History) -> impl Iterator<Item = &[Sample]> {
    history.samples.chunks(history.samples.len().div_ceil(MAX_POINTS).max(1))
}

fn mean(samples: &[Sample], value: &dyn Fn(&Sample) -> f64) -> f64 {
    samples.iter().map(value).sum::<f64>() / samples.len() as f64
}

pub(super) fn series_over_time(
    name: &str,
    history: &History,
    value: &dyn Fn(&Sample) -> f64,
) -> Series {
    let mut series = Series::new(name);
    for samples in samples_by_point(history) {
        series.push(mean(samples, &|sample| sample.at), mean(samples, value));
    }
    series
}

pub(super) fn charts_over_time(history: &History, catalog: &Catalog) -> Vec<Chart> {
    let by_resource = |caption: &str, value: fn(&Sample, usize) -> f64| {
        let mut lines = Vec::new();
        for resource in catalog.resources() {
            let name = catalog.resource_name(resource);
            lines.push(series_over_time(name, history, &|sample| value(sample, resource.index())));
        }
        Chart::new(caption, "seconds", lines)
    };
    let mut charts =
        vec![by_resource("Capacity in use, %", |sample, resource| 100.0 * sample.used[resource])];
    if history.samples.iter().flat_map(|sample| &sample.prices).any(|&price| price > 0.0) {
        let caption = "Price of all capacity, in utility";
        charts.push(by_resource(caption, |sample, resource| sample.prices[resource]));
    }

    let so_far = series_over_time("so far", history, &|sample| {
        100.0 * sample.accepted as f64 / sample.arrivals.max(1) as f64
    });
    let accepted = vec![so_far, accepted_lately(history)];
    charts.push(Chart::new("Accepted, % of arrivals", "seconds", accepted));

    let seated = series_over_time("seated", history, &|sample| sample.seated as f64);
    let waiting = series_over_time("waiting", history, &|sample| sample.waiting as f64);
    charts.push(Chart::new("Tenants", "seconds", vec![seated, waiting]));
    charts
}

/// At each point, the percentage that was accepted of the arrivals since the point before.
fn accepted_lately(history: &History) -> Series {
    // Too few arrivals for a point would make a line that only jumps between none and all.
    let fewest_arrivals = (history.arrivals / 40).max(1);
    let mut series = Series::new("lately");
    let mut arrivals_before = 0;
    let mut accepted_before = 0;
    for last in samples_by_point(history).filter_map(<[Sample]>::last) {
        if last.arrivals >= arrivals_before + fewest_arrivals {
            let accepted = (last.accepted - accepted_before) as f64;
            series.push(last.at, 100.0 * accepted / (last.arrivals - arrivals_before) as f64);
            arrivals_before = last.arrivals;
            accepted_before = last.accepted;
        }
    }
    series
}
