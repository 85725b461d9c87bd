"""Erasure: `plan` finds what is a person's, `registry` says in which tables, and `erasing` removes it.

What stays loses their code through `mentions`, in the fields that `text_fields` lists.
"""
