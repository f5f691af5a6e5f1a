//! A map of one method's error, or of which approximation is best where.

use ratatui::layout::Rect;
use ratatui::style::Style;

use super::{Extent, Proposal, Results, Track, main_pane, nearest_to_present, of_the_whole};
use crate::report::accuracy::MapReport;
use crate::report::number::{number, short, signed_percent};
use crate::report::table::Table;
use crate::report::{Report, parameter_in_words, parameter_title, sentence};
use crate::tui::look::Theme;
use crate::tui::state::{State, Target};
use crate::tui::widgets::{Canvas, cut_bottom, cut_left, cut_top};

/// The errors at which a cell's shade changes.
const GRADES: [f64; 4] = [0.01, 0.05, 0.2, 0.5];
const SHADES: [char; 5] = ['·', '░', '▒', '▓', '█'];
const MARGIN: u16 = 6;

pub struct Accuracy;

fn report(state: &State) -> Option<MapReport<'_>> {
    state.findings.map(state.session().mapped_method().ok().flatten().map(|method| method.id))
}

/// The methods that are best somewhere, the most often first. Each is drawn as a letter.
fn winners(report: &MapReport) -> Vec<&'static str> {
    let all: Vec<&str> =
        (0..report.cells.len()).filter_map(|index| report.shown(index)).map(|found| found.method).collect();
    let mut winners = all.clone();
    winners
        .sort_by_cached_key(|method| (std::cmp::Reverse(all.iter().filter(|other| *other == method).count()), *method));
    winners.dedup();
    winners
}

fn letter(place: usize) -> char {
    char::from(b'A' + (place % 26) as u8)
}

/// The text of a cell's first row, what fills the rest of it, and their style.
fn cell(report: &MapReport, winners: &[&str], index: usize, width: u16, theme: &Theme) -> (String, char, Style) {
    let Some(found) = report.shown(index) else {
        return (if report.cells[index].is_some() { "-" } else { "" }.into(), ' ', theme.muted);
    };
    if report.method.is_none() {
        let place = winners.iter().position(|method| *method == found.method).unwrap_or(0);
        let style = [theme.line, theme.second, theme.third, theme.fourth, theme.text][place % 5];
        return (letter(place).into(), ' ', style);
    }
    let grade = GRADES.partition_point(|&least| least <= found.error.abs());
    let sign = if found.error > 0.0 { "+" } else { "-" };
    let percent = format!("{sign}{:.*}", usize::from(found.error.abs() < 0.0995), 100.0 * found.error.abs());
    let figure = if width > 4 && percent.len() < width.into() {
        percent
    } else if grade > 0 {
        sign.into()
    } else {
        String::new()
    };
    (figure, SHADES[grade], [theme.good, theme.good, theme.text, theme.warning, theme.error][grade])
}

impl Accuracy {
    /// The cell at the cursor. The screen's rows run down and the map's run up.
    fn index(&self, state: &State, report: &MapReport) -> usize {
        let Extent { rows, columns } = self.extent(state);
        (rows.count - 1 - rows.at) * report.plan.across.len() + columns.at
    }

    fn draw_map(&self, canvas: &mut Canvas, mut area: Rect, state: &State, report: &MapReport, winners: &[&str]) {
        let (theme, plan, unit) = (canvas.theme, report.plan, report.scenario.unit);
        let [across, up] = [0, 1].map(|axis| parameter_title(plan.varied.keys[axis], unit));
        canvas.put(cut_top(&mut area, 1), &format!("↑ {up}   → {across}"), theme.title);
        let width = (area.width.saturating_sub(MARGIN) / plan.across.len() as u16).clamp(1, 10);
        let height = (area.height.saturating_sub(1) / plan.up.len() as u16)
            .clamp(1, if report.method.is_some() { 4 } else { 2 });
        let (selected, extent) = (self.index(state, report), self.extent(state));
        let shown = crate::tui::widgets::window(extent.rows.at, plan.up.len(), area.height.saturating_sub(1));
        for row in shown {
            let (level, mut line) = (plan.up.len() - 1 - row, cut_top(&mut area, height));
            canvas.put_right(cut_left(&mut line, MARGIN), &format!("{} ", short(plan.up[level], 3)), theme.muted);
            for column in 0..plan.across.len() {
                let (index, place) = (level * plan.across.len() + column, cut_left(&mut line, width));
                let (text, fill, style) = cell(report, winners, index, width, theme);
                let inner = Rect { width: width.max(2) - 1, ..place };
                inner.positions().for_each(|spot| canvas.mark(spot.x, spot.y, fill, style));
                if text.len() > 1 {
                    canvas.clear(Rect { height: 1, ..inner });
                }
                canvas.put(inner, &text, style);
                if index == selected {
                    canvas.restyle(Rect { height: 1, ..inner }, theme.title.patch(theme.selected));
                }
                canvas.targets.add(place, Target::Cell { row, column });
            }
        }
        let mut labels = cut_top(&mut area, 1);
        cut_left(&mut labels, MARGIN);
        let every = 7u16.div_ceil(width);
        for &value in plan.across.iter().step_by(every.into()) {
            canvas.put(cut_left(&mut labels, every * width), &short(value, 3), theme.muted);
        }
    }

    fn readout(&self, state: &State, report: &MapReport) -> Option<String> {
        let proposal = self.proposal(state)?;
        let place =
            |axis: usize| parameter_in_words(proposal.varied.keys[axis], proposal.values[axis], report.scenario.unit);
        let figures = match report.cells[self.index(state, report)].as_ref()? {
            Err(gap) => gap.clone(),
            Ok(verdict) => {
                let named = verdict.errors.iter().filter(|found| Some(found.method) == report.method);
                let rest = verdict.errors.iter().filter(|found| Some(found.method) != report.method).take(5);
                let errors = named.chain(rest).map(|found| format!("{} {}", found.method, signed_percent(found.error)));
                [format!("exact {}", number(verdict.exact))].into_iter().chain(errors).collect::<Vec<_>>().join(", ")
            }
        };
        Some(sentence::capitalised(&format!("{}, {}: {figures}", place(0), place(1))))
    }
}

impl Results for Accuracy {
    fn draw(&self, canvas: &mut Canvas, area: Rect, state: &State) {
        let found = report(state);
        let title = found.as_ref().map_or("Accuracy".into(), |report| {
            let what = report.method.map_or("closest approximation".into(), |method| format!("error of {method}"));
            format!("{}{}: {what}", report.measure.measure.label(), of_the_whole(state))
        });
        main_pane(canvas, area, state, &title, |canvas, mut inside| {
            let (report, theme) = (found?, canvas.theme);
            let winners = winners(&report);
            let legend = match report.method {
                _ if winners.is_empty() && !state.status(state.view.topic()).solving => {
                    "No approximation and exact value to compare here; m picks another measure.".into()
                }
                Some(_) => "Error in %, under: · 1  ░ 5  ▒ 20  ▓ 50; █ more. + is too high, - too low.".into(),
                None => {
                    let entries =
                        winners.iter().enumerate().map(|(place, method)| format!("{}={method}", letter(place)));
                    entries.collect::<Vec<_>>().join(" ")
                }
            };
            let mut words = cut_bottom(&mut inside, if area.width > 80 { 5 } else { 6 });
            self.draw_map(canvas, inside, state, &report, &winners);
            canvas.paragraph(&mut words, &legend, theme.text, 3);
            canvas.paragraph(&mut words, &self.readout(state, &report).unwrap_or_default(), theme.answer, 3);
            Some(())
        });
    }

    fn table(&self, state: &State) -> Option<Table> {
        report(state).map(|report| report.table())
    }

    fn extent(&self, state: &State) -> Extent {
        let Some(MapReport { plan, .. }) = report(state) else { return Extent::default() };
        let [across, up] = [(0, &plan.across), (1, &plan.up)]
            .map(|(axis, values)| nearest_to_present(state, plan.varied.keys[axis], values));
        Extent {
            rows: Track::new(plan.up.len(), state.cursor.row, plan.up.len() - 1 - up),
            columns: Track::new(plan.across.len(), state.cursor.column, across),
        }
    }

    fn proposal(&self, state: &State) -> Option<Proposal> {
        let (MapReport { plan, .. }, Extent { rows, columns }) = (report(state)?, self.extent(state));
        Some(Proposal {
            varied: plan.varied.clone(),
            values: vec![plan.across[columns.at], plan.up[rows.count - 1 - rows.at]],
        })
    }
}
