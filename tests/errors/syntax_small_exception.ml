exception stop
