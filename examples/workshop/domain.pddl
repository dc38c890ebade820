; Robots blow and polish glass. Glass can be blown only while a furnace burns, and a furnace
; burns only once, so the actions have to overlap.
(define (domain workshop)
  (:requirements :typing :durative-actions :numeric-fluents :timed-initial-literals)
  (:types robot piece furnace)
  (:predicates
    (gas-on) (unused ?f - furnace) (hot ?f - furnace) (idle ?r - robot)
    (ordered ?p - piece) (blown ?p - piece) (finished ?p - piece))
  (:functions (glass) (weight ?p - piece))

  (:durative-action burn
    :parameters (?f - furnace)
    :duration (= ?duration 16)
    :condition (and (at start (unused ?f)) (at start (gas-on)))
    :effect (and (at start (not (unused ?f))) (at start (hot ?f)) (at end (not (hot ?f)))))

  (:durative-action fetch-glass
    :parameters (?r - robot)
    :duration (= ?duration 4)
    :condition (at start (idle ?r))
    :effect (and (at start (not (idle ?r))) (at end (idle ?r)) (at end (increase (glass) 4))))

  (:durative-action blow
    :parameters (?r - robot ?p - piece ?f - furnace)
    :duration (= ?duration (* 2 (weight ?p)))
    :condition (and (at start (idle ?r)) (at start (ordered ?p))
                    (at start (>= (glass) (weight ?p))) (over all (hot ?f)))
    :effect (and (at start (not (idle ?r))) (at start (not (ordered ?p)))
                 (at start (decrease (glass) (weight ?p)))
                 (at end (idle ?r)) (at end (blown ?p))))

  (:durative-action polish
    :parameters (?r - robot ?p - piece)
    :duration (= ?duration 4)
    :condition (and (at start (idle ?r)) (at start (blown ?p)))
    :effect (and (at start (not (idle ?r))) (at end (idle ?r)) (at end (finished ?p)))))
