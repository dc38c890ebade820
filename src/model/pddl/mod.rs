//! From PDDL text to the model.
