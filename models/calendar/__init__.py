"""Calendar effects: value = level × weekday × month × holiday × annual × event, pooled across a fleet."""
