"""Bytes, text, tables and shapes, read as people save them."""
