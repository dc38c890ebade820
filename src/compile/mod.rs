//! The paper's compilation: from the model to the PDDL+ IR.

pub(crate) fn compile(_problem: &crate::model::Problem) -> crate::ir::Ir {
    unimplemented!()
}
