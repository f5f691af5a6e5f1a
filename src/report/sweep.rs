//! The report of `sweep`.

use serde::Serialize;

use super::json::{About, Answer, Row, Seconds, Skipped};
use super::number::ShownUnit;
use super::solve::{ROW_COLUMNS, row_cells, scope_cells, scope_columns};
use super::table::{Cell, Column, Table, cells};
use super::{Report, parameter_column, parameter_unit, sentence, text};
use crate::engine::model::{Kind, Measure};
use crate::engine::study::metric::Metric;
use crate::engine::study::sweep::{Point, closest_approximations};
use crate::session::{Scenario, SweepPlan};

pub struct SweepReport<'a> {
    pub scenario: &'a Scenario,
    pub plan: &'a SweepPlan,
    pub points: &'a [Point],
    /// The measures that the table for people shows; at least one.
    pub shown: Vec<Metric>,
    pub timings: bool,
}

#[derive(Serialize)]
struct SweepJson<'a> {
    parameter: &'static str,
    points: Vec<PointJson<'a>>,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct PointJson<'a> {
    value: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    stable: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    gap: Option<String>,
    answers: Vec<Answer>,
    results: Vec<Row<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    skipped: Option<Vec<Skipped>>,
}

fn gap(point: &Point, shown: Metric) -> Option<String> {
    point.focused_on(shown.scope).gap(shown.measure)
}

impl<'a> PointJson<'a> {
    fn new(point: &'a Point, shown: Metric) -> Self {
        let answers = point.answers.as_ref().ok();
        Self {
            value: point.value,
            stable: answers.map(|answers| answers.is_stable()),
            gap: gap(point, shown),
            answers: answers.map(|answers| Answer::all(answers)).unwrap_or_default(),
            results: answers.map(|answers| Row::all(answers)).unwrap_or_default(),
            skipped: answers.map(|answers| Skipped::all(answers.skipped())),
        }
    }
}

impl SweepReport<'_> {
    /// The approximations chosen, or else the two closest.
    pub fn drawn(&self, measure: Measure) -> Vec<&'static str> {
        let count = if self.scenario.question.methods.is_empty() { 2 } else { usize::MAX };
        if self.plan.drawn.is_empty() {
            closest_approximations(self.points, measure).into_iter().take(count).collect()
        } else {
            self.plan.drawn.clone()
        }
    }

    /// One line a point: the best value, the chosen approximations and the tightest bounds.
    pub fn wide_table(&self, metric: impl Into<Metric>) -> Table {
        let metric @ Metric { scope, measure } = metric.into();
        let points: Vec<Point> = self.points.iter().map(|point| point.focused_on(scope)).collect();
        let drawn = SweepReport { points: &points, shown: Vec::new(), ..*self }.drawn(measure);
        let row = |point: &Point| {
            let answers = point.answers.as_ref().ok();
            let best = answers.and_then(|answers| answers.best(measure));
            let bound = |kind| answers.and_then(|answers| answers.tightest(measure, kind)).map(|row| row.value);
            let own = parameter_unit(self.plan.varied.keys[0], point.value, self.scenario.units());
            let value =
                if self.plan.axis.whole { Cell::from(point.value as usize) } else { Cell::in_unit(point.value, own) };
            let typical = best.map(|row| row.value).or(bound(Kind::Upper)).unwrap_or(0.0);
            let unit = ShownUnit::of(measure.dimension(), typical, self.scenario.units());
            let cell = |value: Option<f64>| Cell::in_unit(value, unit);
            let lead = cells![
                value,
                cell(best.map(|row| row.value)),
                cell(best.and_then(|row| row.half_width)),
                best.map(|row| sentence::standing_of_row(&row))
            ];
            let approximations =
                drawn.iter().map(|id| cell(answers.and_then(|answers| answers.row(id, measure)).map(|row| row.value)));
            [
                lead,
                approximations.collect(),
                cells![cell(bound(Kind::Lower)), cell(bound(Kind::Upper)), point.gap(measure)],
            ]
            .concat()
        };
        let unit = self.scenario.unit;
        let lead = [
            parameter_column(self.plan.varied.keys[0], unit),
            Column::of_measure(metric, unit),
            "+/-".into(),
            "kind".into(),
        ];
        let rest = drawn.iter().copied().chain(["at least", "at most", "gap"]).map(Column::from);
        Table::new(lead.into_iter().chain(rest), points.iter().map(row)).compact()
    }
}

impl Report for SweepReport<'_> {
    fn text(&self) -> String {
        // The usual heading would give the load at one point only.
        let title = self.scenario.title.as_ref().map_or(String::new(), |title| format!("{}: ", text::printable(title)));
        format!("{title}{} as {} varies\n", self.scenario.question.queue.notation(), self.plan.varied.keys[0])
            + &self.shown.iter().map(|&measure| format!("\n{}", self.wide_table(measure).text())).collect::<String>()
    }

    fn json(&self) -> impl Serialize {
        let body = SweepJson {
            parameter: self.plan.varied.keys[0].name(),
            points: self.points.iter().map(|point| PointJson::new(point, self.shown[0])).collect(),
            warnings: self.warnings(),
        };
        let outcomes =
            self.points.iter().filter_map(|point| point.answers.as_ref().ok()).flat_map(|answers| &answers.outcomes);
        About::new(self.scenario, body).timed(self.timings.then(|| Seconds::of(outcomes)))
    }

    fn table(&self) -> Table {
        let queue = &self.scenario.question.queue;
        let columns = [&[self.plan.varied.keys[0].name()][..], &ROW_COLUMNS, &["gap"], scope_columns(queue)];
        let mut table = Table::new(columns.concat(), []);
        for point in self.points {
            let rows = point.answers.iter().flat_map(|answers| answers.rows());
            table.rows.extend(rows.map(|row| {
                [cells![point.value], row_cells(&row), cells![""], scope_cells(queue, Some(&row))].concat()
            }));
            let row = |gap| [cells![point.value, "", "", "", "", "", "", gap], scope_cells(queue, None)].concat();
            table.rows.extend(gap(point, self.shown[0]).map(row));
        }
        table
    }

    fn warnings(&self) -> Vec<String> {
        let mut warnings: Vec<String> = self
            .points
            .iter()
            .filter_map(|point| point.answers.as_ref().ok())
            .flat_map(|answers| answers.warnings())
            .collect();
        warnings.sort();
        warnings.dedup();
        warnings.truncate(5);
        warnings
    }
}
