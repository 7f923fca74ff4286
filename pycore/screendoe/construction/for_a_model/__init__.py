"""I-, D- and A-optimal designs for any model matrix, over any region."""
