"""What each rule does: one module for each, with one function that takes a `Job`."""
