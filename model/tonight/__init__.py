"""The list for a night: which supernovae are about to fall, and which have done something unexpected.

- The date is now, or that of the last point if it is over 60 days old. `--as-of` takes an MJD or a date,
  which means that day's end in UTC.
- `--as-of` hides all later rows from every step, the reader's baselines included, and an SN with no point at
  4σ by then. The redshifts and types of the table of objects stay known.
- A fit is listed from its own draws. To hide some of its data it is fitted again, under `snii` if it learned
  its population; its baselines were then set with all the data.
- The latest points are taken out of the draws by importance weights. An SN whose curve falls before day 90 to
  meet them is fitted again without them.
"""
