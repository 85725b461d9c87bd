"""Every write to instruments, responses and links, and what is due.

An answer comes from `views.phone`, `views.entry` or the API, and each calls `responses.submit`. That checks
it with `analysis.forms.answers` and `_rules` and stores it, and `responses_on_days` passes it on to its day.
An import applies the same rules to what `_surroundings` has read, and stores its rows through `_in_bulk`.
"""
