"""One module for each question that a study answers: its function and its result."""
