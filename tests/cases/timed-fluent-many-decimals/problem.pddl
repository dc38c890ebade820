(define (problem one) (:domain timed-fluent-many-decimals)
  (:init (= (price) 9) (at 3.1415921535 (= (price) 4)))
  (:goal (done)))
