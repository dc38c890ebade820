//! The transition function of the ground PDDL+ task, and the ways of letting time pass.
//!
//! Every change of state goes through `transition`: marks, events and axioms. A [`Policy`] decides
//! only which moves are offered and how clocks are kept: as ticks (`wait`, `roots`), as a zone
//! (`zone`), as the constraints along the path (`schedule::Network`), or as a program (`course`).

mod course;
mod dominance;
mod duration;
mod envelope;
mod fluids;
mod idle;
mod index;
mod integrate;
mod mirror;
mod moves;
mod policy;
mod registry;
mod replay;
mod retime;
mod roots;
mod state;
mod timing;
mod transition;
mod wait;
mod zone;

pub(crate) use fluids::Fluids;
pub(crate) use moves::Move;
pub(crate) use policy::{Policy, Space};
pub(crate) use registry::{Registry, StateId};
pub(crate) use replay::{mended_plans, plans};
pub(crate) use state::{State, ones};

use crate::ground::{Task, Ticks, Var};
use crate::schedule::Happening;

/// A dead end that is more likely a fault in the model than its meaning.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Mishap {
    /// This event fires for ever.
    EndlessEvent(usize),
    /// Time cannot pass, because this variable's rate is undefined or it leaves the floats.
    BadRate(Var),
}

/// Applies moves to states. It holds scratch space, and notes of what it met on the way.
pub(crate) struct Engine<'a> {
    pub task: &'a Task,
    pub space: &'a Space<'a>,
    /// The marks fired since this was last cleared.
    pub happenings: Vec<Happening>,
    /// The time that has passed in waits since this was last set.
    pub now: Ticks,
    /// Grows with the effort spent, in units of about one test.
    pub work: u64,
    /// Why running out of states would prove nothing.
    pub doubt: Option<&'static str>,
    pub mishap: Option<Mishap>,
    /// The comparisons that have turned during waits, if a record is kept.
    crossings: Option<Vec<roots::Crossing>>,
    updates: Vec<transition::Update>,
    triggered: Vec<usize>,
    candidates: Vec<u32>,
    rates: Vec<(Var, f64)>,
    scratch: Vec<f64>,
    /// By swap of twins: whether it keeps the state in hand as it is, once that is known.
    keeps: Vec<Option<bool>>,
}

impl<'a> Engine<'a> {
    pub fn new(space: &'a Space<'a>) -> Self {
        Self {
            task: space.task,
            space,
            happenings: Vec::new(),
            now: 0,
            work: 0,
            doubt: None,
            mishap: None,
            crossings: None,
            updates: Vec::new(),
            triggered: Vec::new(),
            candidates: Vec::new(),
            rates: Vec::new(),
            scratch: Vec::new(),
            keeps: Vec::new(),
        }
    }
}
