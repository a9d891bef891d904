"""How problems are solved. `dispatch.solve` is the way in."""
