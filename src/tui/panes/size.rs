//! The size that meets the targets, by every method.

use ratatui::layout::Rect;

use super::{Extent, Proposal, Results, Selection, Track, main_pane, model, select_rows};
use crate::engine::study::size::Delivery;
use crate::report::Report;
use crate::report::table::Table;
use crate::tui::solving::Topic;
use crate::tui::state::{Pane, State};
use crate::tui::widgets::{Canvas, cut_top};

pub struct Size;

impl Results for Size {
    fn draw(&self, canvas: &mut Canvas, area: Rect, state: &State) {
        main_pane(canvas, area, state, &format!("Sizing {}", model(state, Topic::Size)), |canvas, mut inside| {
            let (report, theme) = (state.findings.sizing()?, canvas.theme);
            let style = if report.sizing.impossible.is_some() { theme.warning } else { theme.answer };
            canvas.paragraph(&mut inside, &report.sentence()?, style, 6);
            let (sizing, methods) = (report.sizing, report.methods_table());
            // A row about a delivery ends with its verdict.
            let style_of = |table: &Table, delivery: Option<&Delivery>, column: usize| match delivery {
                Some(delivery) if column + 1 == table.columns.len() => {
                    if sizing.goal.is_met_by(&delivery.figures) {
                        theme.good
                    } else {
                        theme.warning
                    }
                }
                _ => theme.text,
            };
            let mut sections = vec![
                ("At each station", report.allocation_table(), Vec::new()),
                ("By period (piecewise-stationary)", report.periods_table(), Vec::new()),
                ("The answer and its neighbours", report.neighbours_table(), sizing.neighbours()),
            ];
            sections.retain(|(_, table, _)| !table.rows.is_empty());
            let roomy = inside.height > 22;
            // With little room the periods and the neighbours take turns.
            if !roomy && sections.len() > 1 {
                sections.remove(1 - state.panel % 2);
            }
            for (caption, table, deliveries) in sections {
                cut_top(&mut inside, roomy.into());
                canvas.put(cut_top(&mut inside, 1), caption, theme.title);
                let height = (table.rows.len() + 1).min(usize::from(inside.height) * 2 / 3) as u16;
                canvas.table(cut_top(&mut inside, height), &table, 0, |row, column| {
                    style_of(&table, deliveries.get(row).copied(), column)
                });
            }
            if !methods.rows.is_empty() {
                cut_top(&mut inside, roomy.into());
                canvas.put(cut_top(&mut inside, 1), "Each method's answer, and what it delivers", theme.title);
                let (selected, ranked) = (self.extent(state).rows.at, sizing.ranked());
                let placed = canvas.table(inside, &methods, selected, |row, column| {
                    style_of(&methods, sizing.delivery(ranked[row].1.value), column)
                });
                select_rows(canvas, &placed, state, selected);
            }
            Some(())
        });
    }

    fn table(&self, state: &State) -> Option<Table> {
        state.findings.sizing().map(|report| report.table())
    }

    fn extent(&self, state: &State) -> Extent {
        let count = state.findings.sizing().map_or(0, |report| report.sizing.ranked().len());
        Extent { rows: Track::new(count, state.cursor.row, 0), ..Extent::default() }
    }

    fn selection(&self, state: &State) -> Option<Selection> {
        let ranked = state.findings.sizing()?.sizing.ranked();
        ranked.get(self.extent(state).rows.at).map(|(method, _)| Selection::Method(method))
    }

    /// The selected method's answer while a selection shows, and otherwise the best.
    fn proposal(&self, state: &State) -> Option<Proposal> {
        let report = state.findings.sizing()?;
        let selected = report.sizing.ranked().get(self.extent(state).rows.at).copied();
        let chosen = if state.pane == Pane::Results { selected } else { report.sizing.answer() };
        Some(Proposal {
            varied: state.session().size_plan(state.scenario.as_ref()?).ok()?.varied,
            values: report.sizing.values(chosen?.1.value),
        })
    }

    fn warnings(&self, state: &State) -> Vec<String> {
        state.findings.sizing().map_or(Vec::new(), |report| report.warnings())
    }
}
