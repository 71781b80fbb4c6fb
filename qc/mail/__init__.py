"""Letters as e-mail: their addresses, the drafts, and the mail server."""
