"""The parts that models are composed of, and the clocks and transforms that they share.

Each part has one term of log E[(S/F)^z] at the maturity t, and a model is their sum. The formulas
here write c for z (z − 1) / 2, and CIR(x) for log E[exp(x ∫y)], which `cir.py` gives.
"""
