//! Runs several searches side by side.
//!
//! A free thread always takes the search that has had the least work for its share. Work is
//! counted, not timed, so with one thread a run repeats exactly.

use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};

use super::best_first::{Counts, Progress, Search};
use super::crew::Crew;
use super::recipe::{Entry, Recipe};
use crate::budget::{Budget, Stop};
use crate::engine::{Mishap, Move, Policy, Space};
use crate::ground::Task;
use crate::heuristic::Relaxed;
use crate::schedule::Calendar;

/// The work in one turn: a millisecond or two.
const SLICE: u64 = 500_000;
/// Each entry starts once the one before it has had this much work, and more on a large task, so
/// that an easy problem never pays for setting the others up.
const HEAD_START: u64 = 1_000_000;
/// A turn in which a search comes nearer to the goal than ever counts for this much less.
const PROGRESS_DISCOUNT: u64 = 8;

/// Moves that lead to a goal state.
pub(crate) struct Candidate<'a> {
    pub space: &'a Space<'a>,
    pub recipe: Recipe,
    pub moves: Vec<Move>,
    /// The work that their search took.
    pub work: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Finish,
    /// This search goes on.
    Continue,
    /// This search is given up, and those that wait for it never start.
    Abandon,
}

/// A search that ran out of states.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dry {
    pub recipe: Recipe,
    /// Why there may be states that it did not see, beyond those its policy leaves out.
    pub doubt: Option<&'static str>,
    /// Whether it reached a goal state whose plan was turned down.
    pub met_goal: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Report {
    pub stop: Option<Stop>,
    pub counts: Counts,
    pub work: u64,
    pub mishap: Option<Mishap>,
    /// The parts of the goal that no search has seen hold, once one has had a turn.
    pub unmet: Option<Vec<crate::ground::Test>>,
}

/// One hand of an entry.
struct Member<'a> {
    entry: usize,
    hand: usize,
    search: Option<Box<Search<'a>>>,
    status: Status,
    work: u64,
    /// The least key that it has seen.
    record: u32,
    /// Its work divided by its share, after a head start for those before it.
    clock: u64,
    counts: Counts,
    met_goal: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Waiting,
    Ready,
    Running,
    Over,
}

struct Board<'a> {
    members: Vec<Member<'a>>,
    report: Report,
    finished: bool,
}

/// What the searches of one policy share. It is built when the first of them starts.
struct Tables<'a> {
    policy: Policy,
    built: OnceLock<(Space<'a>, Relaxed)>,
}

struct Portfolio<'a, 't> {
    task: &'t Task,
    calendar: &'t Calendar,
    entries: &'a [Entry],
    tables: &'a [Tables<'t>],
    /// By entry.
    crews: &'a [OnceLock<Crew>],
    budget: &'a Budget,
    hooks: &'a Hooks<'a>,
    board: Mutex<Board<'a>>,
    changed: Condvar,
}

/// What a portfolio's caller decides.
pub(crate) struct Hooks<'a> {
    pub on_goal: &'a (dyn Fn(Candidate) -> Verdict + Sync),
    pub on_dry: &'a (dyn Fn(Dry) -> Verdict + Sync),
    /// Hears the work of all searches so far after each turn. With `true` they all end.
    pub is_over: &'a (dyn Fn(u64) -> bool + Sync),
}

/// Searches until a callback says to finish, every entry has run dry, or the budget ends.
pub(crate) fn run(
    task: &Task,
    calendar: &Calendar,
    entries: &[Entry],
    threads: usize,
    budget: &Budget,
    hooks: &Hooks,
) -> Report {
    let tables: Vec<_> = entries
        .iter()
        .map(|entry| Tables { policy: entry.recipe.policy, built: OnceLock::new() })
        .collect();
    let head_start = HEAD_START + 100 * task.transitions.len() as u64;
    let crews: Vec<_> = entries.iter().map(|_| OnceLock::new()).collect();
    let hands = (entries.iter().enumerate())
        .flat_map(|(place, entry)| (0..entry.hands).map(move |hand| (place, entry, hand)));
    let threads = threads.min(hands.clone().count());
    let members = hands.map(|(place, entry, hand)| Member {
        entry: place,
        hand,
        search: None,
        status: if entry.after.is_some() { Status::Waiting } else { Status::Ready },
        clock: entries[..place].iter().filter(|entry| entry.after.is_none()).count() as u64
            * head_start
            / u64::from(entry.share),
        work: 0,
        record: u32::MAX,
        counts: Counts::default(),
        met_goal: false,
    });
    let board = Mutex::new(Board {
        members: members.collect(),
        report: Report::default(),
        finished: false,
    });
    let portfolio = Portfolio {
        task,
        calendar,
        entries,
        tables: &tables,
        crews: &crews,
        budget,
        hooks,
        board,
        changed: Condvar::new(),
    };

    // Threads are started only for a problem that the first turn does not settle.
    if portfolio.take_turn() {
        on_threads(threads, &|_| portfolio.work());
    }
    let Board { members, mut report, .. } =
        portfolio.board.into_inner().unwrap_or_else(PoisonError::into_inner);
    for Counts { evaluated, expanded, stored, packed_bytes, stored_bytes } in
        members.iter().map(|member| member.counts)
    {
        report.counts.evaluated += evaluated;
        report.counts.expanded += expanded;
        report.counts.stored += stored;
        report.counts.packed_bytes += packed_bytes;
        report.counts.stored_bytes += stored_bytes;
    }
    report
}

/// Runs the job once on each of so many threads, this one among them, and tells each its number.
pub(crate) fn on_threads(threads: usize, job: &(dyn Fn(usize) + Sync)) {
    let builder = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.saturating_sub(1))
        .stack_size(crate::stack::bytes());
    match (threads > 1).then(|| builder.build().ok()).flatten() {
        Some(pool) => pool.in_place_scope(|scope| {
            scope.spawn_broadcast(|_, context| job(1 + context.index()));
            job(0);
        }),
        None => job(0),
    }
}

impl<'a, 't: 'a> Portfolio<'a, 't> {
    fn board(&self) -> MutexGuard<'_, Board<'a>> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work(&self) {
        // A thread that panics must not leave the others waiting for its search.
        let turns =
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| while self.take_turn() {}));
        self.board().finished = true;
        self.changed.notify_all();
        turns.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    }

    /// The place of the member whose turn it is, with its search if it has begun.
    fn claim(&self) -> Option<(usize, Option<Box<Search<'a>>>)> {
        let mut board = self.board();
        while !board.finished {
            if let Err(stop) = self.budget.check() {
                board.report.stop = Some(stop);
                break;
            }
            let ready = board
                .members
                .iter_mut()
                .enumerate()
                .filter(|(_, member)| member.status == Status::Ready);
            if let Some((place, member)) = ready.min_by_key(|(_, member)| member.clock) {
                member.status = Status::Running;
                return Some((place, member.search.take()));
            } else if board.members.iter().all(|member| member.status != Status::Running) {
                break;
            }
            board = self.changed.wait(board).unwrap_or_else(PoisonError::into_inner);
        }
        None
    }

    fn begin(&self, entry: usize, hand: usize) -> Box<Search<'a>> {
        let Entry { recipe, hands, .. } = self.entries[entry];
        let tables = self
            .tables
            .iter()
            .find(|tables| tables.policy == recipe.policy)
            .expect("each entry has tables");
        let (space, relaxed) = tables.built.get_or_init(|| {
            let space = Space::new(self.task, self.calendar, recipe.policy);
            let relaxed = Relaxed::new(&space);
            (space, relaxed)
        });
        let mut search = Box::new(Search::new(space, relaxed, recipe, false));
        if recipe.restarts && hand > 0 {
            search.seed = ((entry as u64) << 48) + ((hand as u64) << 32);
            search.restart(&[], search.seed, None);
        } else if !recipe.restarts && hands > 1 {
            search.join(self.crews[entry].get_or_init(|| Crew::new(hands)), hand == 0);
        }
        search
    }

    /// Gives one search one slice of work. False when there is nothing more to do.
    fn take_turn(&self) -> bool {
        let Some((place, search)) = self.claim() else { return false };
        let Member { entry, hand, .. } = self.board().members[place];
        let Entry { recipe, share, .. } = self.entries[entry];
        let mut search = search.unwrap_or_else(|| self.begin(entry, hand));
        let evaluated = search.counts().evaluated;
        let progress = search.run(SLICE);
        let counts = search.counts();
        self.budget.record(
            counts.evaluated - evaluated,
            search.best.map(|(_, best)| best.steps.max(best.goals).into()),
        );
        let engine = &search.walker.engine;
        let (met_goal, dry) =
            (matches!(progress, Progress::Goal(_)), matches!(progress, Progress::Exhausted));
        let verdict = match progress {
            Progress::Paused => Verdict::Continue,
            Progress::Goal(moves) => (self.hooks.on_goal)(Candidate {
                space: engine.space,
                recipe,
                moves,
                work: search.work(),
            }),
            Progress::Exhausted => {
                let doubt = engine
                    .doubt
                    .or(engine.space.partial.then_some("continuous effects need a time step"));
                let met_goal =
                    self.board().members.iter().any(|other| other.entry == entry && other.met_goal);
                (self.hooks.on_dry)(Dry { recipe, doubt, met_goal })
            }
        };

        let mut board = self.board();
        board.finished |= verdict == Verdict::Finish;
        let unmet = board.report.unmet.get_or_insert_with(|| search.unmet.clone());
        unmet.retain(|goal| search.unmet.binary_search(goal).is_ok());
        board.report.mishap = board.report.mishap.or(engine.mishap);
        board.report.work += search.work() - board.members[place].work;
        let member = &mut board.members[place];
        let key = search.best.map_or(u32::MAX, |(key, _)| key);
        let discount = if key < member.record { PROGRESS_DISCOUNT } else { 1 };
        member.record = member.record.min(key);
        member.clock += (search.work() - member.work) / u64::from(share) / discount;
        member.work = search.work();
        (member.counts, member.met_goal) = (counts, member.met_goal || met_goal);
        // Another hand may have ended the entry meanwhile.
        let (clock, goes_on) = (member.clock, member.status != Status::Over);
        if goes_on {
            (member.status, member.search) = (Status::Ready, Some(search));
        }
        for member in board.members.iter_mut().filter(|_| goes_on) {
            if member.entry == entry && (dry || verdict == Verdict::Abandon) {
                (member.status, member.search) = (Status::Over, None);
            } else if dry
                && verdict == Verdict::Continue
                && self.entries[member.entry].after == Some(entry)
            {
                (member.status, member.clock) = (Status::Ready, clock);
            }
        }
        self.changed.notify_all();
        let (work, finished) = (board.report.work, board.finished);
        drop(board);
        !finished && !(self.hooks.is_over)(work)
    }
}
