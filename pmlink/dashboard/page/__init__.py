"""What the browser shows. Whatever a peer or a user wrote goes through `html.escape` on its way here."""
