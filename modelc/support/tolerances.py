"""Every tolerance of the passes, the solve and the check.

None is in the user's units. Each is a share of the numbers at hand, a fraction of an integer's step, or applies to a
problem that has been normalized, so multiplying a row, a variable or the objective by a constant changes nothing.
"""

# Floating point. Shares of the sum of the sizes of the terms that were added up.
LAST_BITS = 4.5e-16  # the rounding of a short sum: a result below it is 0
ROUNDING = 1e-14  # what a long sum, or a few steps of arithmetic in the data, may lose
DRIFT = 1e-12  # what a chain of derived bounds may lose
OVERFLOW, UNDERFLOW = 1e300, 1e-300  # not shares but values: beyond them, the next step leaves floating point
CANCELLATION = 16.0  # a bound this many times smaller than its terms has lost digits, and is moved outwards

# Whole numbers. Fractions of an integer's step.
WHOLE_DATA = 1e-9  # a bound or side that the user computed counts as whole within this
WHOLE_BOUND = 1e-6  # a derived bound is rounded outwards within this, which can only weaken it
WHOLE_SOLUTION = 1e-5  # the widest integer tolerance among the solvers

# Offsets. Multiples of a variable's unit.
OFFSET = 256.0  # from this far out, a variable is measured from its offset
TIED_OFFSET = 1e7  # up to here, a file also holds it under its own name
TIED_NL_OFFSET = 2e3  # the same, for an .nl file
MOST_UNITS = 100.0  # a tolerance is a share of a value up to this, or of this many times a row's side

# The check. Shares of each continuous variable's size.
FEASIBILITY = 1e-6  # by which it may have to move for a row to hold nearly
CLEAN = 1e-9  # the same, for a point that needs only its last digits mended
CONDITION = 1e-9  # the same, for a condition to count as true: a solver's 4.9999999999 is 5
NOISE = 1e-9  # of the least size that the model gives a variable: a value below it may be a solver's 0

# Another solver's solution file.
OUTSIDE_PER_BOUND = 0.02  # times the tolerance: Ipopt, which SCIP calls too, widens each bound by 1e-8 of its value
OUTSIDE_PER_SIZE = 1e-3  # files scale the variables below 1e-5, so a solver's 1e-8 is at most this share of one
MISFIT = 1e-2  # in the file's units: far beyond a solver's tolerance, even where a steep term magnifies that

# Duals.
BINDING = 1e-6  # of each variable's value: a row or bound that so small a move would meet counts as binding
STATIONARY = 1e-6  # of the terms of a reduced cost that must be 0
STATIONARY_ON_CURVES = 1e-2  # the same, where the terms are slopes at a point that is only near the optimum

# Strict inequalities on continuous variables. Shares of the condition's unit.
MARGIN_PER_EPS = 2e-3  # by which a file makes them hold
LEAST_MARGIN = 1e-5  # ten times a solver's tolerance
REPAIR_MARGIN = 1e-6  # by which a reported solution does

# Passes. Shares of the numbers compared.
SAME = 1e-9  # a pass neither draws a conclusion from a smaller difference nor adds a row for it
SAME_STEP = 1e-12  # coefficients that are whole multiples of one step within this are taken as such
NARROWEST_RANGE = 1e-7  # of a factor or a segment, against its ends: in a shorter one rounding swamps the error
CURVE_FLOOR_PER_EPS = 1e-3  # where a curve nears 0, its error is a share of its unit and no longer of its value
LEVEL_PER_FLOOR = 1e-2  # of that error: a segment in the tail of an exponential that rises by less is level
FLAT_SLOPE = 1e-3  # an exponential that is steeper than this is not in its tail
PARTIAL_LOG_PER_EPS = 0.25  # the absolute error of each logarithm into which one was split
WIDE_LOGARITHM = 16.0  # the ratio of its argument's bounds from which on a solver should branch on its value
POLE_MARGIN = 1e-4  # of an argument's largest value: a file keeps it this far from a pole, if nothing else does
PERSPECTIVE_REACH = 1e4  # how far the chords of `t f(w / t)` follow the ratio beyond that of the two upper bounds

# The objective. Shares of its value.
EXACT_GAP = 1e-4  # the default gap where nothing is approximated
LEAST_GAP = 1e-9  # a smaller one counts as closed
LEAST_EPS = 1e-7  # refinement stops here
OBJECTIVE_SLACK = 1e-6  # a limit on it is loosened by this, and a solution may beat a bound by this
STATED_OBJECTIVE = 2e-5  # a solution file's own figure agrees within this
STATED_ROW = 1e-5  # and so do its row values, which are in the file's units

# Solvers. These apply to the normalized problem, whose numbers are near 1.
SOLVER_INTEGER = 1e-6  # the usual integer tolerance
SOLVER_CAREFUL = 1e-9  # of rows and integers, after a point has failed the check
SOLVER_TIGHTEST = 1e-10  # the least that HiGHS accepts
SOLVER_LEAK = 1e-3  # what the integer tolerance may let through a big-M, against the row's least coefficient
SOLVER_ABSOLUTE_GAP = 1e-9
SOLVER_ZERO = 1e-12  # HiGHS drops smaller coefficients
NEGLIGIBLE = 1e-10  # of a row's largest term: a term that cannot reach this moves to the row's side, at its worst
DUAL_ROUNDING = 1e-11  # of the terms of a reduced cost: a smaller one is 0
SCIP_CAREFUL = 1e-8  # its one tolerance, where 1e-6 will not do; its LP solver cannot keep a smaller one
SCIP_EQUAL = 1e-9  # its epsilon
SCIP_NEAREST, SCIP_LARGEST = 1e-8, 1e12  # it stays 1e-9 off a pole, and needs room below its infinity
SCIP_INFINITY = 1e20
LIMIT_SHIFT = 1e-8  # `x log x` is written with x plus this, since no solver takes the limit
OBBT_SLACK = 1e-6  # a bound from an LP is moved outwards by this share, so that no range closes to a sliver
LOCAL_ACCURACY = 1e-11  # of the objective, at which a local solve stops
OFF_THE_EDGE = 1e-10  # of a variable's scale: by this a local solve stays off a bound at which a term has no slope
OFF_THE_POLE = 1e-7  # of a denominator's unit: the same, where only a row is left of it
OFF_EVERY_EDGE = 1e-5  # the same, on a second try: ten times what a local solve lets a row miss
NEAR_POLE = 1e-4  # of a denominator's unit: a solution this near is tested for whether it would go on
FAR_VALUE = 1e8  # times its unit: an unbounded variable out here is tested for whether it would go on
RUN_OFF = 1e15  # the same, where it is taken to

# A proof that rests on numbers beyond these is confirmed in a second way.
WIDE_ROW = 1e6  # largest coefficient over smallest
CBC_BIG_M = 1e4  # the same, for an integer's coefficient; from 1e5 on CBC drops feasible nodes, so HiGHS takes over
HUGE_VALUE = 1e9  # a side, whose rounding then nears a solver's tolerance
SMALL_OBJECTIVE = 10.0  # solvers prune on differences of 1e-5, which is then more than OBJECTIVE_SLACK
SMALL_COST = 1e-3  # solvers take reduced costs below 1e-7 for 0

# Files. Their readers have absolute tolerances of about 1e-6, so numbers beyond these are written scaled.
SMALL_ROW, SMALL_DERIVED_ROW = 1e-4, 1e-2  # the largest term of a user's row, and of a pass's
LARGE_ROW, LARGE_DERIVED_ROW = 1e6, 1e4  # its smallest coefficient
SMALL_VALUE, LARGE_VALUE = 1e-5, 1e7  # of a column, or of what a row asks for
SMALL_COEFFICIENT, LARGE_COEFFICIENT = 1e-7, 1e8
ORDINARY_TERM = 1e4  # among terms of continuous variables, a pass's column that reaches further from 1 is scaled
ORDINARY_NL_VALUE = 1e4  # in an .nl file, a variable whose unit is further from 1 is scaled
LARGE_OFFSET = 1e10  # the side of the row that ties a variable to its shifted copy
LARGE_BIG_M = 1e10  # the coefficient of an integer
WIDE_FILE_ROW = 1e6  # largest over smallest
WIDEST_BAND = 64.0  # a big-M over what its binary allows; WHOLE_SOLUTION then moves a ratio by under 0.1%
LARGEST_TERM = 2.0**20  # no row is scaled up beyond it, or its rounding would near the tolerance
LARGEST_COEFFICIENT = 1e13  # solvers refuse 1e15

# Notices about rounding noise. They change no number, and would rather miss a case than blame honest small data.
LARGEST_RESIDUE = 1e-6  # a larger one, such as 0.125, could equal an honest number
NEAR_ONE = 0.1  # a stray stands beside a value at least this large, or the values may all be in small units
FAINT = 1e-10  # the share of its row below which a stray still stands out, after factors such as 1000 * sun[h]
WIDE_BOUND = 1e6  # a variable with such a bound may be in units that make its tiny coefficients count
