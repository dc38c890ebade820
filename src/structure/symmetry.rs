//! What exchanging two twins (see `roles`) does to the task. It maps the task onto itself.

use rustc_hash::FxHashMap;

use super::roles::Roles;
use crate::ground::{ActivityId, Fact, Slot, Task, Var};
use crate::model::ObjectId;

/// The exchanges of each object with the twin before it, numbered from 0.
#[derive(Debug)]
pub(crate) struct Swaps {
    pub count: usize,
    pub facts: Vec<Image<Fact>>,
    pub variables: Vec<Image<Var>>,
    pub activities: Vec<Image<ActivityId>>,
}

/// A swap takes something that names its later twin to something else.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Image<T> {
    pub swap: usize,
    pub from: T,
    pub to: T,
    /// Whether `from` names only the later twin, so that `to` comes before it.
    pub lowers: bool,
}

/// By object: the twin before it, and the number of their swap.
struct Twins(Vec<Option<(ObjectId, usize)>>);

impl Twins {
    /// Each item comes with its fluent or schema, and its arguments. `None` if an image is missing.
    fn images<'t, T: Copy>(
        &self,
        items: impl Iterator<Item = (T, (u32, &'t [ObjectId]))> + Clone,
    ) -> Option<Vec<Image<T>>> {
        let by_name: FxHashMap<_, _> = items.clone().map(|(item, name)| (name, item)).collect();
        let (mut images, mut swapped) = (Vec::new(), Vec::new());
        for (from, (head, arguments)) in items {
            for &later in arguments {
                let Some((earlier, swap)) = self.0[later.index()] else { continue };
                swapped.clear();
                swapped.extend(arguments.iter().map(|&object| match object {
                    _ if object == later => earlier,
                    _ if object == earlier => later,
                    _ => object,
                }));
                let to = *by_name.get(&(head, &swapped[..]))?;
                images.push(Image { swap, from, to, lowers: !arguments.contains(&earlier) });
            }
        }
        Some(images)
    }
}

impl Swaps {
    /// `None` if there are no twins.
    pub fn new(task: &Task) -> Option<Self> {
        let mut roles = Roles::new(&task.ir);
        for atom in task.atoms.initial_atoms() {
            let value = task.atoms.initial(atom).map(|value| value.float().to_bits());
            roles.note((task.atoms.fluent(atom), value), task.atoms.arguments(atom));
        }
        let (mut latest, mut count) = (FxHashMap::default(), 0);
        let twins = (roles.profiles.iter().zip((0..).map(ObjectId))).map(|(profile, object)| {
            let earlier = latest.insert((*profile)?, object)?;
            count += 1;
            Some((earlier, count - 1))
        });
        let twins = Twins(twins.collect());
        (count > 0).then_some(())?;

        let name = |&atom: &Slot| (task.atoms.fluent(atom).0, task.atoms.arguments(atom));
        let activities =
            (0..).map(ActivityId).zip(&task.activities).filter_map(|(id, activity)| {
                let arity = *roles.arities.get(activity.origin.schema as usize)?;
                Some((id, (activity.origin.schema, task.arguments(activity.origin, arity))))
            });
        Some(Self {
            count,
            facts: twins.images((0..).map(Fact).zip(task.fact_slots.iter().map(name)))?,
            variables: twins.images((1..).map(Var).zip(task.var_slots[1..].iter().map(name)))?,
            activities: twins.images(activities)?,
        })
    }
}
