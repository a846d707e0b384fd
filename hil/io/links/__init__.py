"""Links carry frames in and out of a process. None of them ever blocks."""
