"""What people record about their modules: the module list and the maintenance log."""
