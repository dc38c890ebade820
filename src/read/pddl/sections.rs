//! Reads the sections of a domain and its problem, each after those it depends on, whatever their
//! order in the text.

use super::reader::Reader;
use super::report::Bend;
use super::schemas::Taken;
use super::scope::Place;
use crate::model::{Direction, Formula, Metric};
use crate::syntax::pddl::{Definition, Field, Node, Section, Word};
use crate::syntax::{Diagnostic, excerpt, nearest};

const SCHEMAS: [Word; 5] =
    [Word::Action, Word::DurativeAction, Word::Event, Word::Process, Word::Constraint];
const DOMAIN_LISTS: [Word; 6] = [
    Word::Types,
    Word::Constants,
    Word::Predicates,
    Word::Functions,
    Word::Derived,
    Word::Constraints,
];
const PROBLEM_LISTS: [Word; 6] =
    [Word::DomainName, Word::Objects, Word::Init, Word::Goal, Word::Metric, Word::Constraints];

/// A domain or a problem.
#[derive(Clone, Copy)]
pub(super) struct Named<'a> {
    pub name: &'a Node,
    pub definition: &'a Definition,
}

impl<'a> Named<'a> {
    fn heads(self, word: Word) -> impl Iterator<Item = &'a Field> {
        let heads = self.definition.sections.iter().map(|section| &section.head);
        heads.filter(move |head| head.key == word.symbol())
    }
}

impl<'a> Reader<'a> {
    fn lists(&self, owner: Option<Named<'a>>, word: Word) -> Vec<&'a [Node]> {
        owner
            .iter()
            .flat_map(|owner| owner.heads(word))
            .map(|head| self.tree.forms(head.values))
            .collect()
    }

    fn declare(
        &mut self,
        owner: Option<Named<'a>>,
        word: Word,
        declare: fn(&mut Self, &'a [Node]),
    ) {
        self.lists(owner, word).into_iter().for_each(|nodes| declare(self, nodes));
    }

    pub(super) fn read(&mut self, domain: Named<'a>, problem: Option<Named<'a>>) {
        self.problem.domain_name = self.text(domain.name).into();
        self.check_sections(domain, "domain", &DOMAIN_LISTS, &SCHEMAS);
        self.declare(Some(domain), Word::Types, Self::declare_types);
        if let Some(constants) = self.lists(Some(domain), Word::Constants).first() {
            let fluents =
                [Word::Predicates, Word::Functions].map(|word| self.lists(Some(domain), word));
            self.assume_types(constants, &fluents.concat());
        }
        self.declare(Some(domain), Word::Constants, Self::declare_objects);
        self.first_foreign_object = self.problem.signature.objects.len();
        self.declare(problem, Word::Objects, Self::declare_objects);
        self.close_types();
        self.declare(Some(domain), Word::Predicates, Self::declare_predicates);
        self.declare(Some(domain), Word::Functions, Self::declare_functions);
        for step in [Self::declare_derived, Self::define_derived] {
            for rule in domain.heads(Word::Derived) {
                step(self, rule);
            }
        }
        self.stratify();
        let mut taken = Taken::default();
        for section in &domain.definition.sections {
            if section.head.key.word().is_some_and(|word| SCHEMAS.contains(&word)) {
                self.define_schema(section, &mut taken);
            }
        }
        self.declare(Some(domain), Word::Constraints, Self::declare_rules);
        self.first_foreign_object = usize::MAX;
        // A problem with nothing in it is how PlanSys2 asks whether a domain is sound.
        let is_posed = |problem: &Named| {
            problem
                .definition
                .sections
                .iter()
                .any(|section| section.head.key != Word::DomainName.symbol())
        };
        if let Some(problem) = problem {
            self.problem.name = self.text(problem.name).into();
            self.check_domain_name(domain, problem);
        }
        let problem = problem.filter(is_posed);
        if let Some(problem) = problem {
            self.read_problem(problem);
        }
        self.close_preferences();
        self.check_undeclared(problem.is_some());
        self.check_supertypes();
        self.check_requirements();
    }

    fn read_problem(&mut self, problem: Named<'a>) {
        self.check_sections(problem, "problem", &PROBLEM_LISTS, &[]);
        match self.single(problem, Word::Goal) {
            Some(goal) => {
                let goal = self.value(goal).and_then(|node| {
                    self.conjuncts(node, &mut |reader, part| {
                        reader.assume_negated_predicate(part);
                    });
                    self.goal(node)
                });
                self.problem.goal = goal.unwrap_or(Formula::TRUE);
            }
            None if self.problem_is_hierarchical(problem) => {}
            None => {
                self.report.add(Diagnostic::error(problem.name.span, "the problem has no `:goal`"))
            }
        }
        self.declare(Some(problem), Word::Constraints, Self::declare_rules);
        self.problem.metric =
            self.single(problem, Word::Metric).and_then(|field| self.metric(field));
        self.initial_state(&self.lists(Some(problem), Word::Init));
    }

    /// Such a problem needs no goal, and is refused for its tasks alone.
    fn problem_is_hierarchical(&self, problem: Named) -> bool {
        let is_network =
            |section: &Section| self.tree.text(section.head.span).eq_ignore_ascii_case(":htn");
        problem.definition.sections.iter().any(is_network)
    }

    fn single(&mut self, owner: Named<'a>, word: Word) -> Option<&'a Field> {
        for second in owner.heads(word).skip(1) {
            self.report
                .add(Diagnostic::error(second.span, format!("`{}` is given twice", word.text())));
        }
        owner.heads(word).next()
    }

    fn check_domain_name(&mut self, domain: Named<'a>, problem: Named<'a>) {
        let (span, message) =
            match self.single(problem, Word::DomainName).and_then(|field| self.value(field)) {
                Some(name) if name.name() == domain.name.name() => return,
                Some(name) => (
                    name.span,
                    format!("the problem is for the domain `{}`", excerpt(self.text(name))),
                ),
                None => (problem.name.span, "the problem names no `:domain`".into()),
            };
        let reading = format!("read with the domain `{}`", self.problem.domain_name);
        self.report
            .bend(Bend::DomainName, None, || Diagnostic::warning(span, message).with_help(reading));
    }

    fn metric(&mut self, field: &Field) -> Option<Metric> {
        let [direction, expression] = self.tree.forms(field.values) else {
            return self
                .report
                .error(field.span, "`:metric` takes `minimize` or `maximize` and one expression");
        };
        let direction = match direction.word() {
            Some(Word::Minimize) => Some(Direction::Minimize),
            Some(Word::Maximize) => Some(Direction::Maximize),
            _ => self.expected(direction, "`minimize` or `maximize`"),
        };
        self.scope.place = Place::Metric;
        let expression = self.expression(expression);
        self.scope.place = Place::Plain;
        Some(Metric { direction: direction?, expression: expression? })
    }

    /// Sees to it that no section is passed over in silence.
    fn check_sections(&mut self, owner: Named<'a>, what: &str, lists: &[Word], schemas: &[Word]) {
        for section @ Section { head, fields } in &owner.definition.sections {
            match head.key.word() {
                Some(Word::Requirements) => self.declare_requirements(section),
                Some(word) if schemas.contains(&word) => {}
                Some(word) if lists.contains(&word) => {
                    if let Some(field) = fields.first() {
                        let (key, within) = (self.tree.text(field.span), word.text());
                        self.report.add(Diagnostic::error(
                            field.span,
                            format!("`{key}` cannot stand in `{within}`"),
                        ));
                    }
                }
                _ => {
                    let known = [lists, schemas, &[Word::Requirements]].concat();
                    self.unknown_section(head, what, &known);
                }
            }
        }
    }

    fn unknown_section(&mut self, head: &Field, owner: &str, known: &[Word]) -> Option<()> {
        let key = self.tree.text(head.span);
        match key.to_lowercase().as_str() {
            ":task" | ":method" | ":htn" => {
                self.unsupported(head.span, &format!("hierarchies (`{key}`)"))
            }
            ":axiom" | ":timeless" | ":safety" | ":extends" | ":domain-variables"
            | ":situation" => self.unsupported(head.span, &format!("PDDL 1.2's `{key}` sections")),
            _ => {
                let suggestion = nearest(key, known.iter().map(|word| word.text()));
                let error =
                    Diagnostic::error(head.span, format!("a {owner} has no section `{key}`"));
                self.report.refuse(error.suggesting(suggestion))
            }
        }
    }
}
