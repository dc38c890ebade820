(define (domain big-values-still-prove)
  (:requirements :adl :fluents :durative-actions :timed-initial-literals)
  (:predicates (fresh)) (:functions (now))
  (:action tick :parameters () :precondition (fresh) :effect (and (not (fresh)) (increase (now) 1))))
