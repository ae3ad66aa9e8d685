"""Laws other than the paper's: the public interface, what runs it, and the shipped ones."""
