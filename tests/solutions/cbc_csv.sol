name,solution
x(a),4
x(a_rather_long_label),0
flow,2.5
off,0
_free,-0.00035714286
objective.constant,1
