(define (domain counter-at-64-bits)
  (:requirements :adl :fluents :durative-actions :timed-initial-literals)
  (:functions (serial))
  (:action issue :parameters () :effect (increase (serial) 1)))
