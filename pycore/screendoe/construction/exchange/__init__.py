"""The paper's coordinate exchange, under any criterion."""
