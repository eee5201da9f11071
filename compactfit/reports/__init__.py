"""Charts and pages. `plan.py` lays a chart out, `svg.py` draws it for a page, and `drawing.py` for a file."""
