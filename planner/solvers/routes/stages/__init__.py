"""The stages that turn a master LP into a schedule that can be driven. Each takes a state and returns one."""
