/* The constants of the loop. One setting serves every mission; `benchmarks.tuning`
 * searches for better ones. Steps and violations are in the automatic scales, gains in the objective's. */
#ifndef SCP_TUNING_H
#define SCP_TUNING_H

/* Scales */
#define FAR_SMALLER 200.0     /* a component this many times smaller than its group has a scale of its own */
#define MOST_OVER_GUESS 3.0   /* times the travel that the guess shows */
#define DRIVEN_SHARE 0.3      /* of a state's scale, that what drives it should be able to move it by */
#define DRIVER_SHARE 0.5      /* of the scale of what drives a state, that it is expected to keep up */
#define MOST_OVER_NEED 10.0   /* times what a state needs to drive the others */
#define SHRINK_ABOVE 4.0      /* times what its group needs */
#define SHRINK_BELOW 0.02     /* violation */
#define WORTH_PER_VALUE 10.0  /* gains are weighed against the objective's scale, or this many times its value, */
#define LEAST_WORTH 1e-4      /* but against no less than this share of the scale */
#define MOST_REMEMBERED 100.0 /* the objective's scale, against its size at the start or now */
#define SHRINK_RATE 0.5       /* in one iteration */
#define LEAST_SHRUNK 0.03     /* of the largest that it has been */

/* The trust region's weight w */
#define COLD_TRUST 0.8
#define LINEAR_TRUST 0.02 /* the same, where the dynamics are linear */
#define WARM_TRUST 1e-3
#define UNFACTORED_WARM_TRUST 0.02 /* the same for PIPG, whose iterations grow as w falls */
#define LEAST_TRUST 2e-5
#define MOST_TRUST 1e12
#define STUCK_TRUST 1e6     /* steps under more than this go nowhere */
#define DURATION_TRUST 12.0 /* a duration stretches its whole phase, so it is held back harder */
#define CONCAVE_SHARE 0.12  /* of a negative diagonal entry of the Hessian, which P takes as positive */
#define TRUST_IF_REJECTED 4.5
#define TRUST_IF_POOR 2.2 /* these four: for a ratio under 0.25, over 0.5, over 0.75, and near one */
#define TRUST_IF_FAIR 0.75
#define TRUST_IF_GOOD 0.5
#define TRUST_IF_EXACT 0.26
#define WILD_RATIO 3.0          /* above it, the model is as wrong as for a poor ratio */
#define TRUST_IF_UNFINISHED 1.5 /* at least, if the inner solver ran out of iterations */
#define TRUST_IF_SHORTENED 0.3  /* the power of the step's length that w is divided by */
#define WILD_ERROR 1.0          /* of an interval's linearization, in a step that fails: */
#define CAUTION_GROWTH 10.0     /* w is then multiplied by this at its first node, */
#define CAUTION_DECAY 0.6       /* and by this after each step that succeeds */
#define MOST_CAUTION 1e8
#define SUSPECT_MISS 0.1  /* of a failed step's size: an interval that misses by more has its integration checked, */
#define SUSPECT_BELOW 0.3 /* if the step is shorter than this */
#define BLAMED_SHARE 0.3  /* of the miss, that the error of the integration must explain */
#define MENDED_SHARE 0.1  /* and that a new scheme may leave */

/* The gap's penalty rho, for each interval */
#define COLD_PENALTY 40.0
#define WARM_PENALTY 3000.0
#define MOST_PENALTY 1e13
#define PENALTY_GROWTH 10.0
#define PENALTY_DECAY 0.3
#define RELENT_ABOVE 1e-4   /* violation */
#define PENALTY_TEST 0.01   /* it grows if the linearization leaves more than this share of the violation */
#define MERIT_PENALTY 0.22  /* the merit's own, which is multiplied by w if that is over one */
#define LEAST_PREDICTED 0.4 /* of the step's curvature: if it is predicted to gain less, that penalty is raised, */
#define MOST_FIRMNESS 1e4   /* by up to this factor */
#define LEAST_GIVE 1e-12    /* of a row of unit norm: what the factorization can still resolve */
#define LEAST_PULL 0.1      /* a slack's weight, against its row of unit norm; it grows with w up to one */
#define PULL_PER_TRUST 1.0

/* Steps */
#define WARM_STEP 0.1 /* what a warm start expects of its first step */
#define LONGEST_STEP 4.0
#define MOST_SHORTENING 0.7 /* of a duration */
#define LONGEST_TURN 1.0    /* rad, of a control that is an angle */
#define CORRECT_BELOW 0.45  /* ratio */
#define WARM_CORRECT_BELOW 0.85
#define ENOUGH_GAIN 0.04
#define WINDFALL_RATIO 2.0     /* a step that gains so much more than predicted is refused, */
#define WINDFALL_VIOLATION 1.5 /* if it multiplies the violation by this */
#define BACKTRACKS 4
#define SHARPEST_BACKTRACK 0.2
#define INNER_ACCURACY 0.06
#define INNER_CURVATURE 0.1 /* the violation that a step of one is expected to cause */
#define NEWTON_LIMIT 200
#define FIRST_ORDER_LIMIT 5000
#define POWER_LIMIT 200
#define POWER_ACCURACY 0.01 /* of the largest eigenvalue, which sets the steps of PIPG; */
#define POWER_MARGIN 1.2    /* the estimate is from below */

/* The sketch on a coarse grid */
#define SKETCH_FEASIBLE 0.01
#define SKETCH_STATIONARY 0.2
#define SKETCH_ITERATIONS 40
#define SKETCH_SUBSTEPS 2.5 /* for each interval of the mission's own grid */
#define REGRIDDED_TRUST 0.01

/* Curvature */
#define CURVED_BELOW 1.0   /* with violations above this, early multipliers mean nothing */
#define HESSIAN_TRAVEL 0.5 /* the Hessian serves until the iterate has come this far, */
#define HESSIAN_RATIO 0.1  /* if the last step's ratio was this near to one */
#define WARM_HESSIAN 3.0   /* a factor on both, after a warm start */
#define BENT_BELOW 0.004
#define WARM_BENT_BELOW 0.2 /* a warm start has good multipliers from the first */
#define BEND_RADIUS 4.5     /* how many plain steps a bend may add, */
#define BEND_LIMIT 0.4      /* and how far that may be */
#define MOST_BEND_RADIUS 1e4
#define BEND_GROWTH 3.0
#define BEND_SHRINK 5.0
#define BEND_ITERATIONS 20
#define LEAST_BLEND 0.05 /* of a bend, where the model is least: between these, the step goes only so far */
#define MOST_BLEND 0.9
#define BEND_SLACK 0.03
#define CANCELLED_COST 1e-6 /* of the plain step's, which is in the square of the length */

/* Stopping */
#define FEASIBLE 1e-6
#define LOOSELY_STATIONARY 10.0  /* this many tolerances will do, */
#define SPENT_GAIN 0.01          /* if the last step gained under this share of one */
#define NEWTON_STATIONARY 1500.0 /* after a Newton step this many will do, if what its model */
#define NEWTON_GAIN 0.3          /* may have missed is under this share of one */
#define LEAST_MODEL_ERROR 0.03   /* as a share of the gain, however good the ratio */
#define POLISH_BELOW 200.0       /* violations under this many tolerances are left to corrections */
#define CORNER_STATIONARY 0.03   /* at a corner, the slope need not vanish */
#define CORNER_GAIN 0.1          /* if the last step gained under this share of a tolerance */
#define IDLE_STEPS 12            /* so many steps end the solve, if together */
#define IDLE_GAIN 2.0            /* they gain under this many tolerances */
#define IDLE_STATIONARY 400.0    /* and the slope is under this many */
#define VALLEY_TRAVEL 0.1        /* idle steps that go this far are in a flat valley, */
#define VALLEY_TOLERANCE 0.01    /* where only this share of the tolerance will do, */
#define VALLEY_STEPS 40          /* for up to so many of them */
#define GATHERING_RATIO 1.1      /* a step that gains this much more than predicted, and is longer than the last, */
#define GATHERING_STEP 0.01      /* and than this, is not the end */
#define STALLS 12
#define SAME_POINT 0.003 /* as a share of what the last step changed: a return to within this is a cycle */
#define CYCLE_TRUST 10.0 /* w then becomes this many times the one at which the slope calls for such a step */

/* Restoring feasibility */
#define ALL_BUT_FEASIBLE 1e-5     /* iterates within this are ranked by their objective */
#define MOST_PRICE_LEVEL 1000.0   /* multipliers, against the objective, at which restoration begins, */
#define PRICE_LEVEL_GROWTH 10.0   /* times this for each one, */
#define PRICED_ABOVE 1e-4         /* if the violation is over this */
#define MOST_RESTORATIONS 2       /* after which a caller with other starts gives up */
#define RESTORED_BELOW 3e-3       /* violation, for ten intervals */
#define RESTORED_DECAY 0.3        /* of that, with each restoration */
#define RESTORED_SHARE 0.1        /* of the violation that it began with */
#define RESTORED_STATIONARY 1e-4  /* a least violation has been reached, */
#define LEAST_RESTORING_GAIN 1e-4 /* or else if a step can gain only this share of the squares */
#define RESTORING_PROGRESS 0.8    /* the squares must fall by this factor */
#define RESTORING_PATIENCE 10     /* within so many steps */
#define RESTORING_SHAKE 0.1
#define CLEARLY_INFEASIBLE 3e-4 /* of the violations, added up over the mission */
#define TARGET_WEIGHT 6.0       /* of an equality against a limit, in the search for the nearest trajectory */
#define FUNNEL 1.0              /* the violation that a step may rise to, */
#define FIRST_FUNNEL 0.1        /* and after a restoration, */
#define FUNNEL_DECAY 0.3        /* times this for each one */
#define FLOWN_IF_UNDER 0.1      /* the flown guess is taken if it has under this share of the line's violation */
#define SHORTENED_TRAVEL 0.3    /* what a shortened step counts for, towards looking at the substeps again */

/* Stepping off saddles and plateaus */
#define SADDLE_CURVATURE 1e-3 /* the least negative curvature that counts */
#define SADDLE_ITERATIONS 8
#define SADDLE_RESIDUAL 1e-6
#define ESCAPE_STEP 0.3
#define ESCAPE_TRUST 0.1
#define WILD_DEFECT 30.0 /* times the defects before it, that a shake may cause */
#define SHAKE_HALVINGS 12
#define PLATEAU_SHAKE 0.3

/* Integration: the error allowed in an interval, times the root of their number */
#define ROUGH_INTEGRATION 0.03
#define FINE_INTEGRATION 2e-5
#define PROBED_INTEGRATION 2e-6
#define FINE_BELOW 0.003         /* violation */
#define STIFF_RECHECK_TRAVEL 0.4 /* a small move may bring a fast transient into another interval */
#define STEP_RECHECK_TRAVEL 1e-3
#define STABLE_STEP 2.0     /* RK4's step times the fastest rate; it is stable to 2.78 */
#define SUSPECT_GROWTH 10.0 /* of an error over one interval, at which its scheme is looked at again */
#define RECHECK_TRAVEL 0.75

/* Corners, as shares of their reach */
#define COLD_ROUNDING 0.1
#define WARM_ROUNDING 1e-3
#define JAMMED_ROUNDING 0.01
#define LEAST_ROUNDING 2e-5
#define ROUNDING_DECAY 0.23

#endif
