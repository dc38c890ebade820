//! Takes out the steps that serve something, and finds another way to it by regression.

use super::improver::{Improver, Turn};
use super::rehearsal::{Leeway, Plan};
use super::shift::insert;

/// Repairs allowed beyond those that the open goals are sure to take.
const SPARE_REPAIRS: u32 = 4;

/// Replaces a chain of steps, as when a job goes to another robot, and fits the new ones in.
pub(super) struct Replace;

impl Improver for Replace {
    fn share(&self, _: &Plan) -> f64 {
        2.0
    }

    fn draft(&mut self, turn: &mut Turn) -> Option<Leeway> {
        let first = turn.pick()?;
        let placed = replace(turn, first)?;
        // Now and then the robot that took the job gives one back.
        if turn.random.u32(..4) == 0 {
            let touches = &turn.tables.links.touches;
            let rivals = (0..turn.draft.len())
                .filter(|&at| touches[turn.draft[at].operator as usize] & placed != 0);
            let second = turn.random.choice(rivals.collect::<Vec<_>>())?;
            replace(turn, second)?;
        }
        Some(turn.leeway(SPARE_REPAIRS, 2))
    }
}

/// Returns what the last of the new steps touches.
fn replace(turn: &mut Turn, first: usize) -> Option<u64> {
    let (space, links) = (turn.tables.space, &turn.tables.links);
    let most = turn.size(6);
    let chain = links.chain(space.task, turn.draft, first, most);
    let last = chain[chain.len() - 1];
    let (wanted, next) = links.purpose(space.task, turn.draft, last)?;
    let mut leeway = turn.leeway(SPARE_REPAIRS, u32::MAX);
    let old = turn.draft[chain[turn.random.usize(..chain.len())]];
    leeway.taste.shunned = Some(old.operator).filter(|_| turn.random.u32(..4) > 0);
    leeway.taste.shunned_route = links.place(old).map(|stop| stop.0).filter(|_| turn.random.bool());

    let mut was_needed = links.needed(space, turn.draft, |_, _| true);
    let stays = if turn.random.bool() {
        turn.remove(&chain)
    } else {
        let stays: Vec<_> = (0..turn.draft.len()).map(|at| !chain.contains(&at)).collect();
        turn.keep(&stays);
        stays
    };
    let place = |at: usize| stays[..at].iter().filter(|&&stays| stays).count();
    let (origin, until) = (place(first), place(next));
    let cut = [origin, until, turn.random.usize(origin..=until)][turn.random.usize(..3)];

    let rehearsal = &mut *turn.rehearsal;
    rehearsal.begin(Leeway { repairs: 0, ..leeway });
    turn.draft[..cut].iter().for_each(|&step| _ = rehearsal.follow(step));
    let known = rehearsal.moves.len();
    rehearsal.leeway = leeway;
    (rehearsal.holds(wanted) || rehearsal.achieve(wanted, 3)).then_some(())?;
    let steps: Vec<_> = rehearsal.moves[known..]
        .iter()
        .copied()
        .filter(|&step| !rehearsal.is_derived(step))
        .collect();

    let mut stays = stays.iter();
    was_needed.retain(|_| stays.next() == Some(&true));
    let idle: Vec<_> =
        turn.draft.iter().zip(was_needed).filter(|pair| !pair.1).map(|pair| *pair.0).collect();
    if turn.random.u32(..3) == 0 {
        turn.draft.splice(cut..cut, steps.iter().copied());
    } else {
        insert(turn, &steps, cut, until)?;
    }
    let stays = |at: usize, is_needed: bool| is_needed || idle.contains(&turn.draft[at]);
    let needed = links.needed(space, turn.draft, stays);
    let stays: Vec<_> =
        needed.iter().enumerate().map(|(at, &is_needed)| stays(at, is_needed)).collect();
    turn.work += 40 * stays.len() as u64;
    turn.keep(&stays);
    Some(steps.last().map_or(0, |step| links.touches[step.operator as usize]))
}

/// Drops the steps for some goals, which the rehearsal then reaches again at the end.
pub(super) struct Reopen {
    /// The most goals at a time. It grows while that succeeds, and shrinks while it fails.
    pub most: f64,
}

impl Improver for Reopen {
    fn draft(&mut self, turn: &mut Turn) -> Option<Leeway> {
        let (task, links) = (turn.tables.space.task, &turn.tables.links);
        let serves = |at: &usize| {
            let step = turn.draft[*at];
            let mut given =
                links.gives(step).iter().chain(&links.prints.may_give[step.operator as usize]);
            given.any(|given| task.goal.binary_search(given).is_ok())
        };
        let mut closers: Vec<_> = (0..turn.draft.len()).filter(serves).collect();
        self.most = self.most.clamp(3.0, closers.len().max(3) as f64);
        let count = turn.size(self.most as usize);
        let (starts, centre) = (&turn.current.starts, turn.pick()?);
        turn.random.shuffle(&mut closers);
        match turn.random.u32(..4) {
            0 => closers.sort_by_key(|&at| std::cmp::Reverse(starts[at])),
            1 => closers.sort_by_key(|&at| at.abs_diff(centre)),
            2 => closers.sort_by_key(|at| !turn.current.critical.contains(at)),
            _ => {}
        }
        closers.truncate(count);
        (!closers.is_empty()).then(|| turn.remove(&closers))?;
        Some(turn.leeway(SPARE_REPAIRS + 4 * count as u32, 2 * count as u32))
    }

    fn learn(&mut self, value: Option<f64>) {
        self.most *= if value.is_some() { 1.2 } else { 0.98 };
    }
}

/// Keeps at most a beginning of the plan, and lets the rehearsal do the rest greedily.
pub(super) struct Rebuild;

impl Improver for Rebuild {
    fn draft(&mut self, turn: &mut Turn) -> Option<Leeway> {
        let kept = if turn.random.bool() { 0 } else { turn.random.usize(..=turn.draft.len()) };
        let dropped: Vec<_> = (kept..turn.draft.len()).collect();
        turn.remove(&dropped);
        Some(turn.leeway(SPARE_REPAIRS + 2 * dropped.len() as u32, u32::MAX))
    }
}
