"""In the order of the data: `uploads`, `intake`, `store`; `matching` and `inbox`; `rebuild`; `envelope`."""
