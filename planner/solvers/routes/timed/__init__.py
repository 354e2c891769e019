"""The engine for scenarios with time in them: mobilisation, deadlines, priorities, and roads that change."""
