"""Read a spreadsheet, check each row by the other apps' rules, and store all of the rows or none.

Start at `runs.run`. It opens the file as a `sheet`, matches its `headers` to a form's questions, and gets
each row's answers from a `reading`, with help from `_table`. What the columns are, and what becomes of a
row, is up to the kind of import: `base` defines one, and `cohort` and `responses` hold the four. Their plans
are in `_cohort` and `_responses`. `_background` runs an import as a job.
"""
