"""Write a table as CSV, JSON, Markdown, LaTeX or HTML."""
