//! A random problem, perhaps around a planted plan, and the guises it can take.

use fastrand::Rng;
use t2p::{Problem, Source, ValidateOptions, Verdict};

use crate::generate::{Draft, OBJECTS, draft};
use crate::steps::{Step, plan_text};
use crate::tree::Tree;

#[derive(Clone)]
pub struct Case {
    pub seed: u64,
    pub domain: Tree,
    pub problem: Tree,
    pub planted: Option<Vec<Step>>,
}

/// A case as files.
pub struct Texts {
    pub domain: String,
    pub problem: String,
    pub planted: Option<String>,
    pub epsilon: f64,
}

impl Case {
    /// Even seeds have a planted plan.
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        loop {
            let draft = draft(&mut rng);
            let with_goal = |goals: &[String]| Self {
                seed,
                domain: draft.domain.clone(),
                problem: Tree::parse(
                    &draft.problem.replace("GOAL", &format!("(and {})", goals.concat())),
                ),
                planted: None,
            };
            let model = |goals: &[String]| {
                with_goal(goals).plain().model().unwrap_or_else(|e| panic!("seed {seed}: {e}"))
            };
            let open =
                draft.goals.iter().map(|goal| (goal.clone(), model(std::slice::from_ref(goal))));
            let open = open.filter(|(_, model)| !accepts(model, "", 0.001));
            if !seed.is_multiple_of(2) {
                return with_goal(
                    &open.map(|(goal, _)| goal).take(rng.usize(1..=2)).collect::<Vec<_>>(),
                );
            }
            let plan = grow_plan(&draft, &model(&[]), &mut rng);
            if plan.len() < 2 {
                continue;
            }
            let text = plan_text(&plan);
            let reached = open.filter(|(_, model)| accepts(model, &text, 0.001));
            let goals: Vec<_> = reached.map(|(goal, _)| goal).take(5).collect();
            if !goals.is_empty() {
                return Self { planted: Some(plan), ..with_goal(&goals) };
            }
        }
    }

    pub fn plain(&self) -> Texts {
        self.texts(1.0, OBJECTS, None)
    }

    /// With the objects renamed, the declarations reordered and all times scaled.
    pub fn disguised(&self) -> Texts {
        let mut rng = Rng::with_seed(self.seed);
        let mut names = ["Zinc", "mid_9", "alpha-1"];
        rng.shuffle(&mut names);
        self.texts([0.5, 2.0, 10.0, 1000.0][rng.usize(..4)], names, Some(rng))
    }

    fn texts(&self, scale: f64, names: [&str; 3], mut order: Option<Rng>) -> Texts {
        let rename = |text: &str| {
            OBJECTS.iter().zip(names).fold(text.to_owned(), |t, (a, b)| t.replace(a, b))
        };
        let mut change = |tree: Tree| match tree {
            Tree::Word(word) => match word.strip_prefix('@').map(str::parse::<f64>) {
                Some(Ok(time)) => Tree::Word((time * scale).to_string()),
                _ => Tree::Word(rename(&word)),
            },
            Tree::List(items) if items.first().is_some_and(|head| head.head() == "@per") => {
                Tree::parse(&if scale == 1.0 {
                    items[1].to_string()
                } else {
                    format!("(/ {} {scale})", items[1])
                })
            }
            Tree::List(mut items) => {
                order.iter_mut().for_each(|rng| reorder(&mut items, rng));
                Tree::List(items)
            }
        };
        let planted = self.planted.as_ref().map(|plan| {
            rename(&plan_text(&plan.iter().map(|step| step.scaled(scale)).collect::<Vec<_>>()))
        });
        let [domain, problem] =
            [&self.domain, &self.problem].map(|tree| tree.map(&mut change).to_string());
        Texts { domain, problem, planted, epsilon: scale / 1000.0 }
    }

    /// The cases that lack one part, and are still sound.
    pub fn smaller(&self) -> impl Iterator<Item = Self> {
        let plans = self.planted.iter().flat_map(|plan| {
            (0..plan.len()).map(|i| Self {
                planted: Some([&plan[..i], &plan[i + 1..]].concat()),
                ..self.clone()
            })
        });
        let domains =
            self.domain.smaller().into_iter().map(|domain| Self { domain, ..self.clone() });
        let problems =
            self.problem.smaller().into_iter().map(|problem| Self { problem, ..self.clone() });
        plans.chain(domains).chain(problems).filter(|case| case.plain().is_sound())
    }
}

impl Texts {
    pub fn model(&self) -> Result<Problem, t2p::Error> {
        Problem::from_texts([&self.domain, &self.problem])
    }

    /// Whether the files can be read, and the planted plan is valid.
    pub fn is_sound(&self) -> bool {
        self.model()
            .is_ok_and(|model| self.planted.iter().all(|plan| accepts(&model, plan, self.epsilon)))
    }
}

fn reorder(items: &mut [Tree], rng: &mut Rng) {
    match items.first().map_or("", Tree::head) {
        "and" | "or" | ":init" | ":predicates" => rng.shuffle(&mut items[1..]),
        ":objects" => items[1..].rotate_left(3 * rng.usize(..2)),
        "define" => {
            let first = items.iter().position(|item| item.head().ends_with("action"));
            first.into_iter().for_each(|first| rng.shuffle(&mut items[first..]));
        }
        _ => {}
    }
}

/// Whether the plan is valid without self-overlap, and so one that the search can find.
fn accepts(model: &Problem, plan: &str, epsilon: f64) -> bool {
    let mut options = ValidateOptions::default();
    options.forbid_self_overlap = true;
    options.epsilon = epsilon.to_string().parse().unwrap();
    matches!(model.validate(Source::new("plan", plan), &options), Ok(Verdict::Valid(_)))
}

/// Adds random steps, alone or in pairs that may need each other, and keeps those that leave the
/// plan executable.
fn grow_plan(draft: &Draft, model: &Problem, rng: &mut Rng) -> Vec<Step> {
    let (mut plan, length) = (Vec::new(), rng.usize(2..=6));
    for _ in 0..50 {
        let kept = plan.len();
        for _ in 0..rng.usize(1..=2) {
            let action = &draft.actions[rng.usize(..draft.actions.len())];
            let arguments: String =
                (0..action.arity).flat_map(|_| [" ", OBJECTS[rng.usize(..3)]]).collect();
            let (time, duration) =
                (f64::from(rng.u8(..24)) / 4.0, rng.choice(&action.lengths).copied());
            plan.push(Step { time, call: format!("({}{arguments})", action.name), duration });
        }
        if !accepts(model, &plan_text(&plan), 0.001) {
            plan.truncate(kept);
        } else if plan.len() >= length {
            break;
        }
    }
    plan
}
