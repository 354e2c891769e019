"""Proofs that no plan can do better, with or without waiting, whatever lanes it reverses.

The search's prices only choose which argument to make. Each argument holds for any choice.
"""
