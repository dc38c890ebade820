//! Finds the resources that a relaxed plan uses more of than there is.
//!
//! The relaxation never runs out of anything. Adding up the plan's constant changes to each form
//! shows where a real plan would, and so what it must also fetch.

use super::numeric::Push;
use super::relaxed::Relaxed;
use crate::engine::State;

#[derive(Clone, Copy)]
struct Account {
    net: f64,
    /// The lowest value that a consumer may leave behind, and what that one takes.
    floor: f64,
    portion: f64,
}

const EMPTY: Account = Account { net: 0.0, floor: f64::INFINITY, portion: 0.0 };

pub(super) struct Shortage {
    pub form: u32,
    pub amount: f64,
    pub floor: f64,
    pub portion: f64,
}

pub(super) struct Balance {
    accounts: Vec<Account>,
    drained: Vec<u32>,
}

impl Balance {
    pub fn new(relaxed: &Relaxed) -> Self {
        Self { accounts: vec![EMPTY; relaxed.numeric.forms.len()], drained: Vec::new() }
    }

    /// `plan` has each achiever once, with its repetitions.
    pub fn shortages(
        &mut self,
        relaxed: &Relaxed,
        state: &State,
        plan: impl Iterator<Item = (u32, u32)>,
    ) -> Vec<Shortage> {
        let numeric = &relaxed.numeric;
        self.accounts.fill(EMPTY);
        for (achiever, repeats) in plan {
            for &(form, push) in &numeric.pushes[achiever as usize] {
                self.accounts[form as usize].net += f64::from(repeats)
                    * match push {
                        Push::By(gain) => gain,
                        Push::To(result) => result.max(0.0),
                        Push::Enabled | Push::Unknown { .. } => f64::INFINITY,
                    };
            }
            for drain in &numeric.drains[achiever as usize] {
                let account = &mut self.accounts[drain.form as usize];
                account.net -= f64::from(repeats) * drain.amount;
                if drain.floor < account.floor {
                    self.drained.extend((account.floor == f64::INFINITY).then_some(drain.form));
                    (account.floor, account.portion) = (drain.floor, drain.amount);
                }
            }
        }
        let shortage = |form: u32| {
            let Account { net, floor, portion } = self.accounts[form as usize];
            let amount = floor - state.at_best(&numeric.forms[form as usize]) - net;
            (amount > 0.0).then_some(Shortage { form, amount, floor, portion })
        };
        self.drained.drain(..).filter_map(shortage).collect()
    }
}
