"""Segment images, rasters, volumes and time series without reshaping them by hand."""

from ._segment import segment

__all__ = ["segment"]
