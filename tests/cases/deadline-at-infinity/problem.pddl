(define (problem one) (:domain deadline-at-infinity)
  (:init (= (length) 2) (at 5 (open)) (at 1e18 (not (open))))
  (:goal (done)))
