"""What `import modelc` offers, and the steps from a model file to a compiled model."""
