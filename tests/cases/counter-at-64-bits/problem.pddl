(define (problem one) (:domain counter-at-64-bits)
  (:init (= (serial) 18446744073709551610))
  (:goal (= (serial) 18446744073709551615)))
