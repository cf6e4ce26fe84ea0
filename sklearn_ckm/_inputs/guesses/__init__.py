"""Signs that an input is not what it seems. Every guess is here, and in the manual's table.

A guess only decides between readings, or gives a warning. It must stay quiet on clean input.
"""
