//! Optimal policy in the textbook New Keynesian model, against the closed forms of Galí, "Monetary Policy, Inflation,
//! and the Business Cycle", chapter 5.

mod commitment;
mod discretion;
mod model;
mod rules;
