//! The structure in words, for a modeller.

use super::{Kind, Structure};
use crate::ground::{Slot, Task};
use crate::model::Signature;

/// How many fluents a line names before it only counts.
const EXAMPLES: usize = 4;

fn line(label: &str, names: impl Iterator<Item = String>) -> String {
    let names: Vec<_> = names.collect();
    let more = match names.len().saturating_sub(EXAMPLES) {
        0 => String::new(),
        more => format!(" and {more} more"),
    };
    match names.len() {
        0 => format!("{label}: 0"),
        count => format!("{label}: {count}, {}{more}", names[..count.min(EXAMPLES)].join(", ")),
    }
}

impl Structure<'_> {
    /// One line for each kind of thing, found or not.
    pub fn describe(&self, task: &Task, signature: &Signature) -> Vec<String> {
        let name = |slot: Slot| task.describe(slot, signature);
        let fact = |fact: crate::ground::Fact| name(task.fact_slots[fact.index()]);
        let of_kind = |kind| {
            let all = self.resources.list.iter().filter(move |resource| resource.kind == kind);
            all.map(|resource| {
                let var = task.var_slots.iter().position(|&slot| slot == resource.slot);
                match var.filter(|_| resource.kind != Kind::Lock) {
                    Some(var) => {
                        let size = f64::from(resource.capacity) / task.scales[var];
                        format!("{} of {size}", name(resource.slot))
                    }
                    None => name(resource.slot),
                }
            })
        };
        let routes = self.routes.list.iter().map(|route| {
            format!(
                "{} over {} places",
                fact(route.places[route.start as usize]),
                route.places.len()
            )
        });
        let values = &self.variables.values;
        let others = (0..values.len()).map(|variable| &values[variable]);
        let others = others.filter(|values| self.routes.of(values[0]).is_none());
        let others =
            others.map(|values| format!("{} among {} values", fact(values[0]), values.len()));
        let numbers = task.var_slots[1..].iter().filter(|&&slot| self.resources.at(slot).is_none());
        let choices = self.alternatives.classes().filter(|class| class.len() > 1).count();
        vec![
            format!("Ground actions: {}", task.activities.len() - task.timeline.iter().len()),
            line("Locks", of_kind(Kind::Lock)),
            line("Capacities", of_kind(Kind::Capacity)),
            line("Budgets", of_kind(Kind::Budget)),
            line("Stocks and other numbers", numbers.map(|&slot| name(slot))),
            line("Routes", routes),
            line("Other state variables", others),
            line("Windows", task.fact_slots[..task.calendar].iter().map(|&slot| name(slot))),
            format!("Tasks with a choice of resources: {choices}"),
        ]
    }
}
