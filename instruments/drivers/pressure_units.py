"""Pascals in each unit that pressure instruments name, in lower case. Water columns are at 4 C."""

PASCALS = {
    "pa": 1.0,
    "hpa": 100.0,
    "kpa": 1e3,
    "mpa": 1e6,
    "mbar": 100.0,
    "bar": 1e5,
    "psi": 6894.757293168,
    "atm": 101325.0,
    "torr": 101325 / 760,
    "mmhg": 133.322387,
    "inhg": 3386.389,
    "inh2o": 249.082,
    "inwc": 249.082,
}
