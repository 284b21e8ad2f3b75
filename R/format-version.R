# Raise this when a stored layout changes, and upgrade older objects in `check_object()`.
format_version <- 1L

versioned <- function(x, class) structure(x, class = class, format_version = format_version)

check_object <- function(x, arg, classes, need) {
  if (!inherits(x, classes)) refuse(arg, need, x)
  stored <- attr(x, "format_version")
  if (isTRUE(stored > format_version)) {
    abort("`", arg, "` was saved in format ", stored, " by a newer mfbm. Update the package.")
  }
  x
}
