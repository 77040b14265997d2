"""The predictors of the document's three regression models."""

ROLES = ("wv062", "wv073", "ir085", "ir104", "ir133")  # SEVIRI channels 5, 6, 7, 9 and 11
WINDOW = 3
# Each term is (index into ROLES, power); the constant comes first in the coefficients.
TERMS = {
    "a": ((1, 1), (3, 1), (4, 1)),
    "b": ((0, 1), (1, 1), (2, 1), (4, 1)),
    "c": ((0, 1), (1, 1), (2, 1), (4, 1), (0, 2), (1, 2), (1, 3), (3, 1), (4, 2), (4, 3)),
}
