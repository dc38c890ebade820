(define (domain huge-steps)
  (:requirements :adl :fluents :durative-actions :timed-initial-literals)
  (:functions (bytes))
  (:action copy :parameters () :effect (increase (bytes) 9007199254740993)))
