(define (problem one) (:domain self-overlap-not-asked)
  (:init (= (hands) 0))
  (:goal (lifted)))
