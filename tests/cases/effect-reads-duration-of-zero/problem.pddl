(define (problem full) (:domain top-up) (:init (idle) (= (level) 10)) (:goal (checked)))
