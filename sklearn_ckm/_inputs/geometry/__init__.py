"""Build the graph of neighboring samples from their coordinates or shapes.

`reading` turns the user's input into a `SampleGeometry`, and `building` turns that into a graph.
Shapely is optional, so it is imported only when the input holds Shapely objects.
"""
