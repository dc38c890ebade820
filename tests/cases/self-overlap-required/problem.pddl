(define (problem one) (:domain self-overlap-required)
  (:init (= (hands) 0))
  (:goal (lifted)))
