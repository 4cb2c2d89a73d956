"""The five papers' results, recomputed and set beside what they print."""

from ecosim.reproduce.reproduction import PAPERS, Reproduction, reproduce

__all__ = ["PAPERS", "Reproduction", "reproduce"]
