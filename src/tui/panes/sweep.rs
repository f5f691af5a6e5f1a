//! A measure against one parameter.

use ratatui::layout::Rect;

use super::{Extent, Proposal, Results, Track, main_pane, nearest_to_present};
use crate::engine::model::{Kind, Measure};
use crate::engine::study::answers::{Answers, Row};
use crate::report::number::{number, titled, unit_of};
use crate::report::sweep::SweepReport;
use crate::report::table::{Cell, Table, cells};
use crate::report::{Report, parameter_in_words, parameter_title, sentence};
use crate::tui::state::State;
use crate::tui::widgets::plot::{Band, Curve, Plot};
use crate::tui::widgets::{Canvas, Scale, cut_bottom, cut_top};

pub struct Sweep;

fn plot(report: &SweepReport, measure: Measure, drawn: &[&'static str], cursor: usize) -> Plot {
    let curve = |name: &str, row: &dyn Fn(&Answers) -> Option<Row>| {
        let figure = |answers: &Answers| row(answers).map(|row| row.value);
        Curve::new(
            name,
            report.points.iter().map(|point| (point.value, point.answers.as_deref().ok().and_then(figure))),
        )
    };
    let solved = report.points.iter().filter_map(|point| point.answers.as_ref().ok()?.best(measure));
    let mut kinds: Vec<&str> = solved.map(|row| sentence::standing_of_row(&row)).collect();
    kinds.sort();
    kinds.dedup();
    let (plan, main) = (report.plan, curve(&kinds.join(" or "), &|answers| answers.best(measure)));
    let others = drawn.iter().map(|id| curve(id, &|answers| answers.row(id, measure))).collect();
    let mut plot = Plot::new(parameter_title(plan.varied.keys[0], report.scenario.unit), main, others);
    let [lower, upper] =
        [Kind::Lower, Kind::Upper].map(|kind| curve("bounds", &|answers| answers.tightest(measure, kind)));
    plot.x = Scale::spanning([plan.axis.from, plan.axis.to], plan.axis.logarithmic).whole(plan.axis.whole);
    plot.y =
        Scale::spanning(plot.others.iter().chain([&plot.main]).flat_map(Curve::values), plan.logarithmic).grounded();
    let bounded = lower.values().chain(upper.values()).any(|bound| bound != 0.0);
    (plot.band, plot.stops, plot.cursor) =
        (bounded.then_some(Band { lower, upper }), plan.values.clone(), Some(cursor));
    plot
}

/// The figures at the cursor, or why there are none.
fn draw_readout(
    canvas: &mut Canvas,
    mut area: Rect,
    report: &SweepReport,
    measure: Measure,
    drawn: &[&str],
    value: f64,
) {
    let (theme, place) = (canvas.theme, parameter_in_words(report.plan.varied.keys[0], value, report.scenario.unit));
    let Some(point) = report.points.iter().find(|point| point.value == value) else { return };
    let (Ok(answers), None) = (&point.answers, point.gap(measure)) else {
        let gap = format!("At {place} there is a gap: {}.", point.gap(measure).unwrap_or_default());
        return canvas.paragraph(&mut area, &gap, theme.warning, u16::MAX);
    };
    let best = answers.best(measure);
    let others = answers
        .rows_of(measure)
        .into_iter()
        .filter(|row| drawn.contains(&row.method) && best.is_none_or(|best| best.method != row.method));
    let bounds = [Kind::Lower, Kind::Upper].into_iter().filter_map(|kind| answers.tightest(measure, kind));
    let row = |row: Row| {
        cells![row.method, sentence::standing_of_row(&row), row.value, row.half_width, row.error.map(Cell::Error)]
    };
    let heading = format!("at {place}");
    let table =
        Table::new([&heading, "kind", "value", "+/-", "error"], best.into_iter().chain(others).chain(bounds).map(row));
    canvas.table(area, &table.compact(), 0, |row, _| if row == 0 { theme.answer } else { theme.text });
}

/// One of two charts, under a line with its figure at the cursor.
fn draw_half(canvas: &mut Canvas, mut area: Rect, report: &SweepReport, measure: Measure, cursor: usize) {
    let (value, unit) = (report.plan.values[cursor], report.scenario.unit);
    let figure = report.points.iter().find(|point| point.value == value).and_then(|point| {
        let best = point.answers.as_ref().ok().and_then(|answers| answers.best(measure));
        best.map(|row| format!("{} ({})", number(row.value), sentence::standing_of_row(&row))).or(point.gap(measure))
    });
    let words = format!("{}, population {value}: {}", titled(measure, unit), figure.unwrap_or_default());
    canvas.put(cut_top(&mut area, 1), &words, canvas.theme.answer);
    let drawn = if area.height > 10 { report.drawn(measure) } else { Vec::new() };
    plot(report, measure, &drawn, cursor).draw(canvas, area);
}

impl Results for Sweep {
    fn draw(&self, canvas: &mut Canvas, area: Rect, state: &State) {
        let found = state.findings.sweep();
        let title = found.as_ref().map_or("Sweep".into(), |(report, measure)| {
            let unit = unit_of(*measure, report.scenario.unit);
            let unit = if unit.is_empty() { unit } else { format!(" ({unit})") };
            let part = state.scope_in_words().map_or(String::new(), |part| format!("{part}: "));
            format!(
                "{part}{}{unit} against {}",
                measure.label(),
                report.plan.varied.keys[0].field().label.to_lowercase()
            )
        });
        main_pane(canvas, area, state, &title, |canvas, mut inside| {
            let ((report, measure), cursor) = (found?, self.extent(state).columns.at);
            if let [first, second] = report.plan.charted(measure)[..] {
                let half = inside.height / 2;
                draw_half(canvas, cut_top(&mut inside, half), &report, first, cursor);
                draw_half(canvas, inside, &report, second, cursor);
                return Some(());
            }
            let drawn = report.drawn(measure);
            let mut readout = cut_bottom(&mut inside, 4 + drawn.len().clamp(2, 4) as u16 + u16::from(area.height > 24));
            cut_top(&mut readout, u16::from(area.height > 24));
            plot(&report, measure, &drawn, cursor).draw(canvas, inside);
            draw_readout(canvas, readout, &report, measure, &drawn, report.plan.values[cursor]);
            Some(())
        });
    }

    fn table(&self, state: &State) -> Option<Table> {
        let (report, measure) = state.findings.sweep()?;
        let mut table = report.wide_table(measure);
        state.scope_in_words().into_iter().for_each(|part| table.name_the_part(1, &part));
        Some(table)
    }

    fn extent(&self, state: &State) -> Extent {
        let Some((SweepReport { plan, .. }, _)) = state.findings.sweep() else { return Extent::default() };
        let present = nearest_to_present(state, plan.varied.keys[0], &plan.values);
        Extent { columns: Track::new(plan.values.len(), state.cursor.column, present), ..Extent::default() }
    }

    fn proposal(&self, state: &State) -> Option<Proposal> {
        let (SweepReport { plan, .. }, _) = state.findings.sweep()?;
        Some(Proposal { varied: plan.varied.clone(), values: vec![plan.values[self.extent(state).columns.at]] })
    }

    fn warnings(&self, state: &State) -> Vec<String> {
        state.findings.sweep().map_or(Vec::new(), |(report, _)| report.warnings())
    }
}
