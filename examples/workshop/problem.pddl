; Three pieces take 20 minutes of blowing, so both robots must work during the one burn.
(define (problem three-pieces)
  (:domain workshop)
  (:objects robot1 robot2 - robot  vase bowl lamp - piece  furnace - furnace)
  (:init
    (idle robot1) (idle robot2) (unused furnace) (= (glass) 2)
    (ordered vase) (= (weight vase) 4)
    (ordered bowl) (= (weight bowl) 3)
    (ordered lamp) (= (weight lamp) 3)
    (at 5 (gas-on)))
  (:goal (and (finished vase) (finished bowl) (finished lamp)))
  (:metric minimize (total-time)))
