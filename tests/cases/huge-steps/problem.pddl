(define (problem one) (:domain huge-steps)
  (:init (= (bytes) 0))
  (:goal (= (bytes) 27021597764222979)))
