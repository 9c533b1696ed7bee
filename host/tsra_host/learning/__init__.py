"""A scenario as an environment for learners outside tsra. docs/learning.md describes it."""
