"""The declared curves. Every module here is loaded by the catalogue.

Formulas are rearranged to keep their relative precision near t = 0 and near each limit.
"""
