"""Every question that a result can be asked, each written once."""
