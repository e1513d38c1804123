"""Where conditions come from: a module for each kind of evidence."""
