//! Timed literals and fluents before time 0. They have taken place, in order of time.

use num_traits::Signed;
use rustc_hash::FxHashMap;

use super::init::constant;
use super::reader::Reader;
use crate::model::{Change, InitialValue, Term, Value};
use crate::syntax::Diagnostic;

/// What a fluent holds after the change, or `None` if that takes more than constants to tell.
fn after(change: &Change, before: Option<&Value>) -> Option<Option<Value>> {
    Some(match (change, before) {
        (Change::Set(truth), _) => truth.then_some(Value::True),
        (Change::Assign(value), _) => Some(Value::Number(constant(value)?)),
        (Change::Increase(by), Some(Value::Number(old))) => {
            Some(Value::Number(old + constant(by)?))
        }
        (Change::Increase(_), _) => return None,
        (Change::Point(Some(term)), _) => Some(Value::Object(term.as_object()?)),
        (Change::Point(None), _) => None,
    })
}

impl Reader<'_> {
    /// Moves the past from the sorted timed effects into the initial state.
    pub(super) fn absorb_past(&mut self) {
        let count = self.problem.timed_effects.partition_point(|(time, _)| time.is_negative());
        if count == 0 {
            return;
        }
        let mut past: Vec<_> = self.problem.timed_effects.drain(..count).collect();
        // At one time, setting a fact wins over clearing it.
        past.sort_by_key(|(time, effect)| {
            (time.clone(), matches!(effect.change, Change::Set(true)))
        });
        let mut entries: Vec<_> = (self.problem.init.drain(..))
            .map(|entry| ((entry.fluent, entry.arguments), Some(entry.value)))
            .collect();
        let mut places: FxHashMap<_, _> = entries.iter().map(|e| e.0.clone()).zip(0..).collect();
        for (_, effect) in past {
            let arguments: Option<Vec<_>> =
                effect.target.arguments.iter().map(Term::as_object).collect();
            let applied = arguments.and_then(|arguments| {
                let place =
                    *places.entry((effect.target.fluent, arguments)).or_insert_with_key(|key| {
                        entries.push((key.clone(), None));
                        entries.len() - 1
                    });
                after(&effect.change, entries[place].1.as_ref())
                    .map(|value| entries[place].1 = value)
            });
            if applied.is_none() {
                let message = "a change before time 0 must give a constant value";
                self.report.add(Diagnostic::error(effect.target.span, message));
            }
        }
        self.problem.init = (entries.into_iter())
            .filter_map(|((fluent, arguments), value)| {
                Some(InitialValue { fluent, arguments, value: value? })
            })
            .collect();
    }
}
