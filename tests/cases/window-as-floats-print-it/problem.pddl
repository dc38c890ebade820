(define (problem one) (:domain window-as-floats-print-it)
  (:init (= (length) 2.0999999999999996) (at 0.30000000000000004 (open)) (at 2.4099999999999997 (not (open))))
  (:goal (done)))
