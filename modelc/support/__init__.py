"""What every part uses, and what uses no other part: arrays, joins, labels, errors, files and tolerances."""
