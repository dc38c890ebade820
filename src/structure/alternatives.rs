//! Activities that can stand in for one another: they need and leave the same but for resources,
//! and may differ in duration, cost and windows.

use std::hash::{Hash, Hasher};

use super::{Footprints, Resources};
use crate::ground::{ActivityId, Clock, Task};
use crate::lists::Lists;

#[derive(Debug)]
pub(crate) struct Alternatives {
    classes: Lists<ActivityId>,
    /// By activity.
    class_of: Vec<u32>,
}

impl Alternatives {
    /// `prints` are by activity. Classes are told by a hash, so no proof rests on them.
    pub fn new(task: &Task, prints: &Footprints, resources: &Resources) -> Self {
        let key = |at: usize| {
            let mut hasher = rustc_hash::FxHasher::default();
            for tests in [&prints.needs[at], &prints.gives[at]] {
                let own = tests.iter().filter(|&&test| !resources.decides(task, test));
                own.for_each(|test| test.hash(&mut hasher));
                hasher.write_u8(0);
            }
            let changes = prints.changes[at].iter().filter(|c| !resources.has_var(task, c.var));
            changes.for_each(|change| change.hash(&mut hasher));
            let is_plain = prints.may_give[at].is_empty()
                && !matches!(task.activities[at].clock, Clock::Computed(_))
                && !task.activities[at].commits;
            (hasher.finish(), if is_plain { usize::MAX } else { at })
        };
        let mut keyed: Vec<_> =
            (0..task.activities.len()).map(|at| (key(at), ActivityId(at as u32))).collect();
        keyed.sort_unstable();
        let mut found = Self { classes: Lists::default(), class_of: vec![0; keyed.len()] };
        for class in keyed.chunk_by(|a, b| a.0 == b.0) {
            let number = found.classes.len() as u32;
            class.iter().for_each(|(_, id)| found.class_of[id.index()] = number);
            found.classes.push(class.iter().map(|member| member.1));
        }
        found
    }

    /// The activity and all that can stand in for it.
    pub fn of(&self, activity: ActivityId) -> &[ActivityId] {
        &self.classes[self.class_of[activity.index()] as usize]
    }

    pub fn classes(&self) -> impl Iterator<Item = &[ActivityId]> {
        (0..self.classes.len()).map(|class| &self.classes[class])
    }
}
