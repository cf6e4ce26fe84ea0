"""Clusterings to start from."""
