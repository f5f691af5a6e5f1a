//! The queue over time: the mean with its band, and the distribution three ways.

use ratatui::layout::Rect;

use super::{Extent, Results, Track, main_pane, model, moment, side_pane, states};
use crate::engine::model::Trajectory;
use crate::report::number::duration;
use crate::report::table::Table;
use crate::report::transient::TransientReport;
use crate::tui::solving::Topic;
use crate::tui::state::State;
use crate::tui::widgets::plot::{Band, Curve, Plot};
use crate::tui::widgets::{Canvas, Scale, cut_bottom, cut_left};

/// No chart shows more points than this.
const MOST_POINTS: usize = 250;

pub struct OverTime;

#[derive(Clone, Copy)]
enum Panel {
    Sparklines,
    HeatMap,
    Moment,
}

fn plot(report: &TransientReport, cursor: usize) -> Option<Plot> {
    let (evolution, times) = (report.evolution, &report.evolution.horizon.times);
    let (lead, series) = evolution.best().or_else(|| evolution.series().next())?;
    let curve = |name: &str, figure: &dyn Fn(usize) -> Option<f64>| {
        let places = (0..times.len()).rev().step_by(times.len().div_ceil(MOST_POINTS)).rev();
        let start = (times[0] > 0.0).then_some((0.0, Some(evolution.horizon.start as f64)));
        Curve::new(name, start.into_iter().chain(places.map(|place| (times[place], figure(place)))))
    };
    let mean =
        |name, series: &Trajectory| curve(name, &|place| series.snapshots[place].as_ref().ok().map(|at| at.mean));
    let edge =
        |share| curve("5-95%", &|place| states::distribution(series, place).map(|found| found.quantile(share) as f64));
    let others = evolution.series().filter(|(method, _)| *method != lead).map(|(method, other)| mean(method.id, other));
    let title = report.scenario.unit.map_or("time".into(), |unit| unit.symbol().to_owned());
    let mut plot = Plot::new(title, mean(lead.id, series), others.collect());
    let band = Band { lower: edge(0.05), upper: edge(0.95) };
    // A method that is far out may leave the chart, rather than flatten the rest.
    let y = Scale::spanning([&plot.main, &band.lower, &band.upper].into_iter().flat_map(Curve::values), false);
    (plot.y, plot.band, plot.stops, plot.cursor) = (y.grounded(), Some(band), times.clone(), Some(cursor));
    Some(plot)
}

impl OverTime {
    fn draw_panel(&self, canvas: &mut Canvas, area: Rect, state: &State, panel: Panel, hint: &str) {
        let (report, cursor) = (state.findings.evolution(Topic::OverTime), self.extent(state).columns.at);
        let time = report.as_ref().map(|report| duration(report.evolution.horizon.times[cursor], report.scenario.unit));
        let time = time.unwrap_or("the cursor".into());
        let title = match panel {
            Panel::Sparklines => format!("P(n {}), and at {time}{hint}", states::whose(state)),
            Panel::HeatMap => format!("n against time{hint}"),
            Panel::Moment => format!("Each method at {time}{hint}"),
        };
        side_pane(canvas, area, state, Topic::OverTime, &title, |canvas, inside| match panel {
            Panel::Sparklines => states::draw_sparklines(canvas, inside, &report?, Some(cursor)),
            Panel::HeatMap => states::draw_heat_map(canvas, inside, &report?, Some(cursor)),
            Panel::Moment => moment::draw(canvas, inside, &report?, cursor),
        });
    }
}

impl Results for OverTime {
    fn draw(&self, canvas: &mut Canvas, mut area: Rect, state: &State) {
        if area.height >= 32 && area.width >= 70 {
            self.draw_panel(canvas, cut_bottom(&mut area, 9), state, Panel::Moment, "");
            let height = area.height * 2 / 5;
            let mut pair = cut_bottom(&mut area, height);
            self.draw_panel(canvas, cut_left(&mut pair, area.width / 2), state, Panel::Sparklines, "");
            self.draw_panel(canvas, pair, state, Panel::HeatMap, "");
        } else {
            let (panel, height) =
                ([Panel::Sparklines, Panel::HeatMap, Panel::Moment][state.panel % 3], (area.height * 2 / 5).max(8) - 1);
            self.draw_panel(canvas, cut_bottom(&mut area, height), state, panel, " (v: next)");
        }
        main_pane(
            canvas,
            area,
            state,
            &format!("Number {}, {}", states::whose(state), model(state, Topic::OverTime)),
            |canvas, mut inside| {
                let report = state.findings.evolution(Topic::OverTime)?;
                canvas.paragraph(&mut inside, &report.sentence()?, canvas.theme.answer, 3);
                plot(&report, self.extent(state).columns.at).map(|plot| plot.draw(canvas, inside))
            },
        );
    }

    fn table(&self, state: &State) -> Option<Table> {
        Some(state.findings.evolution(Topic::OverTime)?.by_time(usize::MAX))
    }

    fn extent(&self, state: &State) -> Extent {
        let count = state.findings.evolution(Topic::OverTime).map_or(0, |report| report.evolution.horizon.times.len());
        Extent { columns: Track::new(count, state.cursor.column, count / 2), ..Extent::default() }
    }

    fn warnings(&self, state: &State) -> Vec<String> {
        let Some(report) = state.findings.evolution(Topic::OverTime) else { return Vec::new() };
        let failed = report
            .evolution
            .outcomes
            .iter()
            .filter(|outcome| outcome.result.as_ref().is_err_and(|skip| skip.is_noteworthy()));
        let skipped = failed
            .filter_map(|outcome| outcome.skipped())
            .map(|skip| format!("The method {} {}", skip.method, skip.reason));
        report.evolution.warnings().into_iter().chain(skipped).collect()
    }
}
