"""How Gephi draws nodes and edges. A GEXF file's `viz` elements are kept as attributes of these names."""

X, Y, Z = "viz_x", "viz_y", "viz_z"  # the first two only where `x` and `y` mean something else
SIZE, THICKNESS, SHAPE, URI = "viz_size", "viz_thickness", "viz_shape", "viz_uri"
COLOUR, OPACITY = "viz_color", "viz_opacity"  # as #rrggbb, and from 0 to 1
KIND = "viz_kind"  # Gephi merges parallel edges unless their kinds differ
ALL = (X, Y, Z, SIZE, THICKNESS, SHAPE, URI, COLOUR, OPACITY, KIND)
