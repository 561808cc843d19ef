"""Ports, sockets, buses and radios. The libraries behind them are optional, and imported on first use."""
