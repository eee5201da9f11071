"""What a fit minimises. Start with `problem.py`, which ties the other files together.

- `options.py` holds what the user asks for, and `terms.py` settles which optional terms are fitted.
- `space.py` maps the optimisers' unit cube to parameter values.
- `losses.py` turns currents into residuals, and `slopes.py` adds the output conductance to them.
- `scale.py` solves for the overall scale of the current, so that no optimiser has to search for it.
- `tape.py` gives a model's exact derivatives.
- `drift.py` and `traps.py` let the threshold move between sweeps, by parameters that stay out of the card.
"""
