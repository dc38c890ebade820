(define (problem one) (:domain big-values-still-prove)
  (:init (fresh) (= (now) 1700000000000000000))
  (:goal (>= (now) 1700000000000000002)))
