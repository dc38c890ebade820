(define (problem one) (:domain computed-duration-of-zero)
  (:init (= (queue) 0))
  (:goal (done)))
