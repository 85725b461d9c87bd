"""In the order of the data: `uploads`, `intake` and `store`; `matching` and `inbox`; `rebuild`; `envelope`."""
