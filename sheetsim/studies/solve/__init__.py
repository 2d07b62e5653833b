"""Goal seek: the value of an input at which an output reaches a target."""
