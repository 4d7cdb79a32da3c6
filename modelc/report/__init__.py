"""Views of a model for people: summaries, explanations, LaTeX and HTML."""
