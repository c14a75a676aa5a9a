"""Labels, tables, plots and pages. Only `heat_map` and the modules of plots load matplotlib."""
