"""Tables as people save them, and the series and trials that they hold."""
