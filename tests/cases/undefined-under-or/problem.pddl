(define (problem one) (:domain undefined-under-or)
  (:init (free) (= (paid) 0))
  (:goal (and (done) (not (and (metered) (> (price) 1))))))
