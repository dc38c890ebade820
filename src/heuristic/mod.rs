//! The heuristic stage.
