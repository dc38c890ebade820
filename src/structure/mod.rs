//! What the ground task is made of, told by what its activities do and never by their names.

mod alternatives;
mod describe;
mod footprint;
mod resources;
mod roles;
mod routes;
mod symmetry;
mod variables;

pub(crate) use alternatives::Alternatives;
pub(crate) use footprint::{Change, Footprints, literal_of};
pub(crate) use resources::{Claim, Kind, Resources, borrows, single_variable};
pub(crate) use routes::{Leg, Routes};
pub(crate) use symmetry::Swaps;
pub(crate) use variables::Variables;

use crate::ground::{Activity, Bounds, Clock, Task, Ticks};

#[derive(Debug)]
pub(crate) struct Structure<'a> {
    pub resources: &'a Resources,
    pub variables: Variables,
    pub routes: Routes,
    pub alternatives: Alternatives,
}

impl<'a> Structure<'a> {
    pub fn new(task: &Task, resources: &'a Resources) -> Self {
        let prints = Footprints::of_activities(task);
        let variables = Variables::new(task, &prints);
        let routes = Routes::new(task, &prints, &variables);
        let alternatives = Alternatives::new(task, &prints, resources);
        Self { resources, variables, routes, alternatives }
    }
}

/// The least duration of the activity in the initial state, or 0 if it has none there.
pub(crate) fn usual_duration(task: &Task, activity: &Activity) -> Ticks {
    match &activity.clock {
        Clock::None => 0,
        Clock::Constant(bounds) => bounds.lower,
        Clock::Computed(bounds) => {
            let initially = |value| task.value(value).evaluate(&task.initial_values);
            let limits = bounds.iter().map(|&(relation, value)| (relation, initially(value)));
            Bounds::meeting(limits, &task.time).0.map_or(0, |bounds| bounds.lower)
        }
    }
}
