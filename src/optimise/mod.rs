//! Better plans from a plan.
//!
//! A [`Walk`] anneals over sequences of moves. Each [`Improver`](improver::Improver), one a file,
//! drafts a changed sequence, and the rehearsal runs it on the engine, derives the moves along
//! routes, mends what it can and prices the result. So an improver may work on a simplified picture
//! of the task: a draft that the picture misjudged is merely lost. Only the validator makes a plan.

mod bargain;
mod dispatch;
mod eliminate;
mod fleet;
mod hurry;
mod improver;
mod links;
mod project;
mod regress;
mod rehearsal;
mod reopen;
mod replan;
mod shift;
mod strings;
mod tabu;
mod tour;
mod translate;
mod tweak;
mod waivers;
mod walk;

pub(crate) use eliminate::eliminate;
pub(crate) use strings::construct;
pub(crate) use translate::translate;
pub(crate) use walk::{Walk, value};

use std::sync::OnceLock;

use crate::engine::Space;
use crate::heuristic::Relaxed;
use crate::search::Recipe;
use crate::structure::Structure;
use links::Links;

/// What all walks over one space share.
pub(crate) struct Tables<'a> {
    pub space: &'a Space<'a>,
    pub structure: &'a Structure<'a>,
    /// The search that found the first plan.
    finder: Recipe,
    links: Links,
    relaxed: OnceLock<Relaxed>,
    fleet: OnceLock<Option<fleet::Fleet>>,
}

impl<'a> Tables<'a> {
    pub fn new(space: &'a Space<'a>, structure: &'a Structure<'a>, finder: Recipe) -> Self {
        let links = Links::new(space, structure);
        Self { space, structure, finder, links, relaxed: OnceLock::new(), fleet: OnceLock::new() }
    }

    fn fleet(&self) -> Option<&fleet::Fleet> {
        self.fleet.get_or_init(|| fleet::Fleet::new(self)).as_ref()
    }

    /// Whether every goal is a job for some vehicle, or a place.
    pub fn is_fleet(&self) -> bool {
        self.fleet().is_some_and(|fleet| fleet.is_whole)
    }
}
