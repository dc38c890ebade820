(define (domain undefined-under-not)
  (:requirements :adl :fluents :durative-actions :timed-initial-literals)
  (:predicates (done)) (:functions (price))
  (:action pass :parameters () :precondition (not (< (price) 5)) :effect (done)))
