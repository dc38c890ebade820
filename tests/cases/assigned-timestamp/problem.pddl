(define (problem one) (:domain assigned-timestamp)
  (:init (= (now) 0) (= (stamp) 0))
  (:goal (and (> (now) (stamp)) (= (stamp) 1700000000000000004))))
