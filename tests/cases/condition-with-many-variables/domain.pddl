(define (domain panel)
  (:requirements :adl :derived-predicates)
  (:predicates (wired ?a ?b) (on ?a) (feeds ?a ?b) (lit))
  (:derived (feeds ?a ?b) (and (wired ?a ?b) (on ?a)))
  (:action switch
    :parameters (?a ?b)
    :precondition (wired ?a ?b)
    :effect (on ?a))
  (:action test
    :parameters ()
    :precondition (exists (?e ?d ?c ?b ?a)
      (and (feeds ?a ?b) (feeds ?b ?c) (feeds ?c ?d) (feeds ?d ?e)
           (not (exists (?x) (and (feeds ?x ?a) (not (= ?x ?e)))))))
    :effect (lit)))
