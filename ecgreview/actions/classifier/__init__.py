"""Training, examining and reporting on models."""
