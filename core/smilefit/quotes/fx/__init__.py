"""The mathematics of quotes by delta. It knows of no file.

After Reiswich and Wystup, "FX Volatility Smile Construction". Throughout, k is log(strike /
forward), and s is the volatility times the root of the maturity.
"""
