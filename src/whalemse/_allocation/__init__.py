"""One need by weight, shared among species (Witting, on multi-species catch control laws)."""
