"""Grouping fitted lines into named multiplets."""

from nmrwidgets.analysis.assignment._assign import assign_multiplets
