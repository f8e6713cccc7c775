"""The writes that lead from one state to another, in an order that is safe."""
