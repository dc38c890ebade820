; Each shout must start while it is still early, so the only plans run it twice at once.
(define (domain echo)
  (:requirements :durative-actions :numeric-fluents)
  (:predicates (early))
  (:functions (heard))
  (:durative-action shout
    :parameters ()
    :duration (= ?duration 3)
    :condition (at start (early))
    :effect (and (at end (not (early))) (at end (increase (heard) 1)))))
(define (problem twice)
  (:domain echo)
  (:init (early) (= (heard) 0))
  (:goal (>= (heard) 2)))
