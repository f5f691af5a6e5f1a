//! Solving off the screen's thread. The newest job of a topic replaces a waiting one and cancels a running one.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};

use super::job::{Finding, Job, Topic};
use super::terminal::Event;
use crate::engine::control::Control;

pub struct Report {
    pub job: Arc<Job>,
    pub news: News,
}

pub enum News {
    Percent(u8),
    SoFar(Finding),
    Done(Finding),
}

type Order = (Arc<Job>, Control);

struct Lane {
    orders: Sender<Order>,
    latest: Option<Order>,
}

pub struct Worker {
    lanes: BTreeMap<Topic, Lane>,
    events: Sender<Event>,
}

impl Worker {
    pub fn new(events: Sender<Event>) -> Self {
        Self { lanes: BTreeMap::new(), events }
    }

    /// Has these jobs running, and no others.
    pub fn run_only(&mut self, jobs: &[Arc<Job>]) {
        for lane in self.lanes.values_mut() {
            if let Some((_, control)) =
                lane.latest.take_if(|(job, _)| !jobs.iter().any(|other| Arc::ptr_eq(job, other)))
            {
                control.cancel();
            }
        }
        for job in jobs {
            let lane = self.lanes.entry(job.topic()).or_insert_with(|| {
                let ((orders, queue), events) = (channel(), self.events.clone());
                std::thread::spawn(move || serve(&queue, &events));
                Lane { orders, latest: None }
            });
            if lane.latest.is_none() {
                // A lane that has died has reported its panic already.
                let _ = lane.orders.send(lane.latest.insert((job.clone(), job.scenario.control())).clone());
            }
        }
    }
}

fn serve(orders: &Receiver<Order>, events: &Sender<Event>) {
    // On Linux this lowers one thread's priority, so keys come first when every core is solving.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(5);
    // Lets the tests see the terminal restored after a panic here.
    #[cfg(debug_assertions)]
    assert!(std::env::var_os("QUEUESCOPE_TEST_PANIC").is_none(), "QUEUESCOPE_TEST_PANIC is set");

    while let Ok(order) = orders.recv() {
        let (job, control) = orders.try_iter().last().unwrap_or(order);
        let (events, reported, alive) = (events.clone(), job.clone(), control.clone());
        let tell = move |news| {
            if alive.check().is_ok() {
                let _ = events.send(Event::Solved(Box::new(Report { job: reported.clone(), news })));
            }
        };
        let (tell_percent, tell_so_far, told) = (tell.clone(), tell.clone(), AtomicU8::new(0));
        let control = control.on_progress(move |share| {
            let percent = (100.0 * share) as u8;
            if told.swap(percent, Ordering::Relaxed) != percent {
                tell_percent(News::Percent(percent));
            }
        });
        tell(News::Done(job.run(&control, Arc::new(move |finding| tell_so_far(News::SoFar(finding))))));
    }
}
