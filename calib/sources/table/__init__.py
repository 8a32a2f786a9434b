"""Anyone's table: from bytes to rows (`sheet`), and from rows to each place's reports (`reader`)."""
