//! The fake-news algorithm on a linearised period.
