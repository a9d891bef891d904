"""What users state. Each problem checks its arguments, and compiles to an instance."""
