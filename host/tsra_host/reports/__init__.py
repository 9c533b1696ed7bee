"""Showing runs to people and other tools: terminal, live view, HTML and pcap."""
