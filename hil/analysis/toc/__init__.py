"""The tracker operating characteristic: what a threshold and an M-of-N rule will give. See docs/toc.md."""
