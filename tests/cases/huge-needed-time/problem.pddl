(define (problem one) (:domain huge-needed-time)
  (:init (open) (= (length) 1e13))
  (:goal (done)))
