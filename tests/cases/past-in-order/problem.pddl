(define (problem one) (:domain past-in-order)
  (:init (= (length) 99) (at -1 (open)) (at -2 (not (open))) (at -0.5 (= (length) 1)) (at 3 (not (open))))
  (:goal (done)))
