(define (problem one) (:domain undefined-under-not)
  (:init )
  (:goal (done)))
