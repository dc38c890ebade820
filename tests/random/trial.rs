//! Puts the planner to one case, and notes what comes of it.

use std::time::{Duration, Instant};

use crate::case::{Case, Texts};
use crate::tools::{Tools, write};
use crate::val::{self, Agreement};

/// How long one example is cut down for.
const MINIMISING: Duration = Duration::from_secs(40);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Note {
    Solved,
    Unsolvable,
    NoPlan,
    Limit,
    ValAccepts,
    ValCannotJudge,
    /// For one of the reasons that `docs/validation.md` lists.
    ValDiffers(&'static str),
    // From here on a note is worth a look.
    PlantedPlanTimedOut,
    PlantedPlanMissed,
    CandidateRefused,
    // From here on it is a fault.
    Crash,
    InputRefused,
    InvalidPlan,
    ValRefuses,
    FalseUnsolvable,
    ThreadsDiffer,
    DisguiseDiffers,
}

pub type Notes = Vec<(Note, String)>;

pub struct Trial<'a> {
    pub tools: &'a Tools,
    pub seconds: f64,
}

impl Trial<'_> {
    /// A run that meets the time limit has no verdict, and so differs from none.
    pub fn run(&self, case: &Case) -> Notes {
        let (plain, disguised, mut notes) = (case.plain(), case.disguised(), Notes::new());
        let verdict = self.solve(&plain, 1, &mut notes);
        let missed = match verdict {
            Note::NoPlan => Some(Note::PlantedPlanMissed),
            Note::Limit => Some(Note::PlantedPlanTimedOut),
            _ => None,
        };
        notes.extend(missed.filter(|_| case.planted.is_some()).map(|note| (note, String::new())));
        if !disguised.is_sound() {
            notes.push((
                Note::DisguiseDiffers,
                format!("the validator differs on\n{}", disguised.domain),
            ));
        }
        let others = [(&plain, 2, Note::ThreadsDiffer), (&disguised, 1, Note::DisguiseDiffers)];
        for (texts, threads, difference) in others.into_iter().filter(|_| verdict < Note::Limit) {
            let mut more = Notes::new();
            let other = self.solve(texts, threads, &mut more);
            let guise = match threads {
                1 => {
                    format!("at epsilon {} as\n{}\n{}", texts.epsilon, texts.domain, texts.problem)
                }
                _ => "on two threads".to_owned(),
            };
            if other < Note::Limit && other != verdict {
                more.push((difference, format!("{verdict:?}, but {other:?}")));
            }
            more.retain(|(note, _)| {
                *note > Note::PlantedPlanMissed && notes.iter().all(|n| n.0 != *note)
            });
            notes.extend(
                more.into_iter().map(|(note, detail)| (note, format!("{detail}\n{guise}"))),
            );
        }
        notes
    }

    fn solve(&self, texts: &Texts, threads: u32, notes: &mut Notes) -> Note {
        let folder = tempfile::tempdir().unwrap();
        let domain = &*write(folder.path(), "domain.pddl", &texts.domain);
        let problem = &*write(folder.path(), "problem.pddl", &texts.problem);
        let epsilon = format!("--epsilon {}", texts.epsilon);
        let flags = format!("{epsilon} --threads {threads} --time-limit {}", self.seconds);
        let ran = self.tools.t2p("solve", &[domain, problem], &flags);
        let verdict = match ran.code {
            _ if ran.errors.contains("panicked") => Note::Crash,
            Some(0) => Note::Solved,
            Some(10) => Note::Unsolvable,
            Some(14) => Note::NoPlan,
            Some(11 | 12) => Note::Limit,
            Some(2 | 13) => Note::InputRefused,
            _ => Note::Crash,
        };
        notes.push((verdict, ran.errors.clone()));
        if let Some(warning) = ran.errors.lines().find(|line| line.contains("candidate plan")) {
            notes.push((Note::CandidateRefused, warning.to_owned()));
        }
        if verdict == Note::Unsolvable && texts.planted.is_some() {
            notes.push((Note::FalseUnsolvable, ran.errors));
        } else if verdict == Note::Solved {
            let files = [domain, problem, &write(folder.path(), "plan", &ran.output)];
            let own =
                self.tools.t2p("validate", &files, &format!("{epsilon} --forbid-self-overlap"));
            if own.code != Some(0) {
                notes.push((
                    Note::InvalidPlan,
                    format!("{}{}{}", ran.output, own.output, own.errors),
                ));
            }
            if let Some(program) = &self.tools.val {
                notes.push(match val::compare(program, &files, texts.epsilon, None) {
                    Agreement::Same => (Note::ValAccepts, String::new()),
                    Agreement::NoOpinion => (Note::ValCannotJudge, String::new()),
                    Agreement::Known(reason) => (Note::ValDiffers(reason), String::new()),
                    Agreement::Differs(why) => (Note::ValRefuses, format!("{}{why}", ran.output)),
                });
            }
        }
        verdict
    }

    /// The case cut down as far as it still gives the note, with what was noted.
    pub fn minimised(&self, mut case: Case, note: Note, mut detail: String) -> String {
        let (mut tried, deadline) = (0, Instant::now() + MINIMISING);
        loop {
            let gives =
                |case: Case| self.run(&case).into_iter().find(|n| n.0 == note).map(|n| (case, n.1));
            let found =
                (case.smaller().skip(tried).take_while(|_| Instant::now() < deadline).enumerate())
                    .find_map(|(i, c)| Some((i, gives(c)?)));
            match found {
                Some((skipped, smaller)) => ((case, detail), tried) = (smaller, tried + skipped),
                None if tried > 0 => tried = 0,
                None => break,
            }
        }
        let Texts { domain, problem, planted, .. } = case.plain();
        let planted = planted.map(|plan| format!("planted:\n{plan}")).unwrap_or_default();
        format!("## {note:?}, seed {}\n{domain}\n{problem}\n{planted}{detail}\n", case.seed)
    }
}
