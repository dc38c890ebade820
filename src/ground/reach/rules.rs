//! The rules of the reachability analysis: for each schema, what it needs and what it adds.

use super::*;

fn add_atom<'a>(body: &mut Body<'a>, atom: &'a Atom) {
    if !body.atoms.contains(&atom) {
        body.atoms.push(atom);
    }
}

fn adds<'a>(effects: impl IntoIterator<Item = &'a Effect>) -> Vec<&'a Effect> {
    let grows = |effect: &&Effect| matches!(effect.change, Change::Set(true) | Change::Assign(_));
    effects.into_iter().filter(grows).collect()
}

impl<'a> Grounder<'a> {
    pub(super) fn rules(&self) -> Vec<Rule<'a>> {
        let ir = self.ir;
        let mut rules = Vec::new();
        for (activity, number) in ir.activities.iter().zip(0..) {
            let (last, early) = activity.marks.split_last().expect("an activity has a start");
            let early = adds(early.iter().flat_map(|mark| &mark.effects));
            // Instances that take no time are found apart, since their invariants ask nothing.
            let vanishing = vanishing_duration(activity, &self.usage, &self.positive);
            for duration in [vanishing.map(|d| (d, false))]
                .into_iter()
                .chain(vanishing.map(|d| Some((d, true))))
            {
                if !early.is_empty() {
                    rules.push(Rule {
                        body: self.activity_body(activity, false, duration),
                        adds: early.clone(),
                        schema: None,
                    });
                }
                let body = self.activity_body(activity, true, duration);
                rules.push(Rule {
                    body,
                    adds: adds(&last.effects),
                    schema: Some(Schema::Activity(number)),
                });
            }
        }
        let timed =
            ir.timeline.iter().flat_map(|timeline| &timeline.marks).flat_map(|m| &m.effects);
        rules.push(Rule { body: Body::default(), adds: adds(timed), schema: None });
        let mut add = |parameters: &'a [Variable], formula, effects: &'a [Effect], schema| {
            let mut body = Body { parameters, ..Body::default() };
            self.extend_body(&mut body, formula, true);
            rules.push(Rule { body, adds: adds(effects), schema: Some(schema) });
        };
        for (event, number) in ir.events.iter().zip(0..) {
            add(&event.parameters, &event.precondition, &event.effects, Schema::Event(number));
        }
        for (process, number) in ir.processes.iter().zip(0..) {
            add(&process.parameters, &process.precondition, &[], Schema::Process(number));
        }
        for (axiom, number) in self.clauses.iter().zip(0..) {
            add(&axiom.parameters, &axiom.body, &[], Schema::Axiom(number));
        }
        rules
    }

    fn activity_body(
        &self,
        activity: &'a Activity,
        whole: bool,
        duration: Option<(&'a Expr, bool)>,
    ) -> Body<'a> {
        let mut body = Body { parameters: &activity.parameters, duration, ..Body::default() };
        for (number, mark) in activity.marks.iter().enumerate() {
            self.extend_body(&mut body, &mark.precondition, whole || number == 0);
        }
        for guard in &activity.guards {
            if let GuardKind::Invariant(invariant) = &guard.kind
                && guard.from < guard.to
                && !matches!(duration, Some((_, true)))
            {
                self.extend_body(&mut body, invariant, whole);
            }
        }
        let mut needs_value =
            |expr: &'a Expr| expr.each_atom(&mut |atom| add_atom(&mut body, atom));
        match &activity.clock {
            Clock::None => {}
            Clock::Fixed(duration) => needs_value(duration),
            Clock::Flexible(bounds) => bounds.iter().for_each(|(_, bound)| needs_value(bound)),
        }
        body
    }

    /// Adds what the formula's conjuncts demand; of fluents that can grow, only if `dynamic`.
    fn extend_body(&self, body: &mut Body<'a>, formula: &'a Formula, dynamic: bool) {
        for conjunct in formula.conjuncts() {
            if matches!(conjunct, Formula::Atom(_) | Formula::Compare(..)) {
                conjunct.each_atom(&mut |atom| {
                    let grows = self.usage[atom.fluent.index()].grows;
                    if !grows || (dynamic && matches!(conjunct, Formula::Atom(_))) {
                        add_atom(body, atom);
                    }
                });
            }
            if !matches!(conjunct, Formula::Atom(_)) && is_static(conjunct, &self.usage) {
                body.filters.push(conjunct);
            }
        }
    }
}
