//! The explorer. Events become actions, [`update`] applies them to the [`State`], and [`draw`] reads it.

mod action;
mod dialog;
mod draw;
mod effect;
mod findings;
mod fitting;
mod job;
mod keymap;
mod look;
mod pacer;
mod panes;
mod places;
mod recovery;
mod state;
mod terminal;
#[cfg(test)]
mod tests;
mod text_field;
mod update;
mod view;
mod work;
mod worker;

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::time::Instant;

use anyhow::bail;
use crossterm::event::{Event as Input, KeyCode};

pub use look::{Glyphs, Look};
pub use work::Work;

use action::Action;
use dialog::{Dialog, Query};
use draw::Targets;
use effect::Effect;
use job::Job;
use pacer::{Interim, Pacer};
use state::State;
use terminal::{Event, Screen};
use update::update;
use worker::{News, Report, Worker};

pub struct Launch {
    pub work: Work,
    pub look: Look,
    pub mouse: bool,
    /// Something to tell the user at the start.
    pub complaint: Option<String>,
}

/// Runs the explorer until the user quits. Where it ends any other way, unsaved work goes to a recovery file.
pub fn explore(Launch { work, look, mouse, complaint }: Launch) -> anyhow::Result<()> {
    let mut state = State::new(work, look);
    state.mouse = mouse;
    state.dialog = recovery::offer(state.work.path()).map(|recovery| Dialog::Ask(Query::Recover(recovery)));
    complaint.into_iter().for_each(|complaint| state.complain(complaint));

    let (sender, events) = channel();
    terminal::listen(&sender)?;
    let (outer_hook, on_panic) = (panic::take_hook(), sender.clone());
    panic::set_hook(Box::new(move |fault| {
        let _ = on_panic.send(Event::CutOff(format!("internal error, which is a bug in queuescope: {fault}")));
    }));
    let mut explorer = Explorer::new(state, Worker::new(sender));
    let ending = panic::catch_unwind(AssertUnwindSafe(|| explorer.run(&events))).unwrap_or_else(|_| {
        let mut reasons =
            events.try_iter().filter_map(|event| if let Event::CutOff(why) = event { Some(why) } else { None });
        Ok(Ending::CutOff(reasons.next().unwrap_or_default()))
    });
    let ending = ending.unwrap_or_else(|error| Ending::CutOff(format!("the terminal failed: {error}")));

    // A value that is half typed is worth less than the one it replaces.
    if let Some(edit) = explorer.state.edit.take().filter(|_| explorer.state.fault.is_some()) {
        explorer.state.work.draft = edit.before;
    }
    let work = &explorer.state.work;
    let kept = (ending != Ending::Quit && work.is_modified()).then(|| recovery::keep(work.session(), work.path()));
    if let (None | Some(Ok(_)), Some(restored)) = (&kept, &work.restored_from) {
        let _ = std::fs::remove_file(restored);
    }
    explorer.screen.leave();
    explorer.worker.run_only(&[]);
    panic::set_hook(outer_hook);
    let Ending::CutOff(reason) = ending else { return Ok(()) };
    let reason = reason.replace('\n', " ");
    match kept {
        None => bail!("{reason}"),
        Some(Ok(path)) => {
            bail!("{reason}; unsaved work is in {} and will be offered at the next start", path.display())
        }
        Some(Err(error)) => bail!("{reason}; unsaved work could not be kept: {error}"),
    }
}

#[derive(PartialEq)]
enum Ending {
    Quit,
    CutOff(String),
}

struct Explorer {
    state: State,
    screen: Screen,
    worker: Worker,
    pacer: Pacer,
    /// What a click on the last frame would hit.
    targets: Targets,
    /// Partial results, held until the pacer lets them show.
    partials: Vec<Report>,
    /// The jobs that were running at the last frame.
    drawn_with: Vec<Arc<Job>>,
}

impl Explorer {
    fn new(state: State, worker: Worker) -> Self {
        let (screen, pacer, targets) = (Screen::default(), Pacer::new(Instant::now()), Targets::default());
        Self { state, screen, worker, pacer, targets, partials: Vec::new(), drawn_with: Vec::new() }
    }

    fn run(&mut self, events: &Receiver<Event>) -> std::io::Result<Ending> {
        self.screen.enter()?;
        self.screen.set_mouse(self.state.mouse)?;
        loop {
            let (now, jobs) = (Instant::now(), self.state.findings.outstanding());
            self.worker.run_only(&jobs);
            let are_new = jobs.iter().any(|job| !self.drawn_with.iter().any(|old| Arc::ptr_eq(old, job)));
            // Where the last frame was still waiting for results, these will not be quick either.
            let awaited = are_new && self.drawn_with.is_empty();
            let first = match self.pacer.due(now, awaited, !self.partials.is_empty()) {
                Some(due) if due <= now => {
                    if are_new {
                        self.pacer.restart(now);
                    }
                    self.drawn_with = jobs;
                    self.draw(now)?;
                    None
                }
                Some(due) => events.recv_timeout(due - now).ok(),
                None => events.recv().ok(),
            };
            // Everything that has queued up goes into one frame, so a held key builds no backlog.
            for event in first.into_iter().chain(events.try_iter()) {
                if let Some(ending) = self.handle(event)? {
                    return Ok(ending);
                }
            }
        }
    }

    fn draw(&mut self, now: Instant) -> std::io::Result<()> {
        let interim = self.pacer.frame(now);
        let is_due = |report: &mut Report| match report.news {
            News::Percent(_) => interim != Interim::Nothing,
            _ => interim == Interim::Results,
        };
        self.partials.retain(|report| self.drawn_with.iter().any(|job| Arc::ptr_eq(job, &report.job)));
        self.partials.extract_if(.., is_due).for_each(|report| self.state.receive(report));
        let (frame, targets) = draw::draw(&self.state, self.screen.area());
        self.targets = targets;
        self.screen.show(frame).map(|bytes| self.pacer.spend(bytes))
    }

    fn handle(&mut self, event: Event) -> std::io::Result<Option<Ending>> {
        let action = match event {
            Event::CutOff(reason) => return Ok(Some(Ending::CutOff(reason))),
            Event::Solved(report) => {
                self.receive(*report);
                return Ok(None);
            }
            Event::Resumed => self.screen.enter().map(|()| None)?,
            Event::Input(Input::Key(key)) if let Some(key) = keymap::after_escape(&self.state, key) => {
                self.handle(Event::Input(Input::Key(KeyCode::Esc.into())))?;
                keymap::action(&self.state, key)
            }
            Event::Input(Input::Key(key)) => keymap::action(&self.state, key),
            Event::Input(Input::Paste(text)) => Some(Action::Paste(text)),
            Event::Input(Input::Mouse(mouse)) => self.targets.action(mouse),
            Event::Input(Input::Resize(..)) => Some(Action::Redraw),
            Event::Input(_) => None,
        };
        self.pacer.input(Instant::now());
        let mut next = action;
        while let Some(effect) = next.take().and_then(|action| update(&mut self.state, action)) {
            match effect {
                Effect::Disk(errand) => next = errand.run().map(|outcome| Action::Finished(Box::new(outcome))),
                Effect::Copy(text) => self.screen.copy(&text)?,
                Effect::Mouse(on) => self.screen.set_mouse(on)?,
                Effect::Redraw => self.screen.forget(),
                Effect::Suspend => self.screen.suspend()?,
                Effect::Quit => return Ok(Some(Ending::Quit)),
                Effect::Interrupt => return Ok(Some(Ending::CutOff("interrupted".into()))),
            }
        }
        Ok(None)
    }

    fn receive(&mut self, report: Report) {
        let done = matches!(report.news, News::Done(_));
        let same_sort = |held: &Report| std::mem::discriminant(&held.news) == std::mem::discriminant(&report.news);
        self.partials.retain(|held| held.job.topic() != report.job.topic() || !(done || same_sort(held)));
        if done {
            self.state.receive(report);
            self.pacer.finished();
        } else {
            self.partials.push(report);
        }
    }
}
