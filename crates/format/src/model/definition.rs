//! From the file to the engine's definition of a model. Each formula is labelled with its place in the file.

use seqspace_blocks::{self as engine, ModelDefinition};
use seqspace_expr::Formula;
use seqspace_household::{Definition, Welfare};

use super::{BlockFile, Guess, ModelFile, Named, Quantity};
use crate::error::Error;

impl ModelFile {
    /// The top level, as the solved block that it is.
    pub(crate) fn root(&self) -> BlockFile {
        BlockFile {
            define: self.define.clone(),
            blocks: self.blocks.clone(),
            unknowns: self.unknowns.clone(),
            conditions: self.conditions.clone(),
            ..BlockFile::default()
        }
    }

    /// Whether it has a block, a definition, an unknown or a condition.
    pub fn has_equations(&self) -> bool {
        !(self.blocks.is_empty()
            && self.define.is_empty()
            && self.unknowns.is_empty()
            && self.conditions.is_empty())
    }

    pub(crate) fn definition(&self) -> Result<ModelDefinition, Error> {
        if !self.has_equations() {
            return Err(Error::EmptyModel);
        }
        let calibration = &self.steady_state;
        let solve_for = calibration.solve_for.iter();
        Ok(ModelDefinition {
            parameters: named(&self.parameters, "parameters"),
            root: self.root().solved("", "")?,
            solve_for: solve_for
                .map(|(name, start)| {
                    (name.to_owned(), guess(start, &format!("steady_state.solve_for.{name}")))
                })
                .collect(),
            so_that: listed(&calibration.so_that, "steady_state.so_that"),
            skip: calibration.skip.clone(),
            identities: named(&self.identities, "identities"),
            starts: Vec::new(),
            bounds: self.bounds.iter().map(|(variable, bound)| bound.definition(variable)).collect(),
        })
    }
}

impl BlockFile {
    fn block(&self, name: &str, place: String) -> Result<engine::Block, Error> {
        let place = self.used.iter().fold(place, |place, file| format!("{place} ({file})"));
        let prefix = format!("{place}.");
        match (self.household_key(), self.aggregate_key()) {
            (None, None) => Err(Error::EmptyBlock { place }),
            (Some(household), Some(other)) => Err(Error::MixedBlock { place, household, other }),
            (Some(_), None) => {
                Ok(engine::Block::Household { name: name.to_owned(), definition: self.household(&prefix) })
            }
            (None, Some("define")) => Ok(self.simple(name.to_owned(), &prefix)),
            (None, Some(_)) => self.solved(name, &prefix).map(engine::Block::Solved),
        }
    }

    fn household_key(&self) -> Option<&'static str> {
        first_present([
            ("states", self.states.is_empty()),
            ("guess", self.guess.is_empty()),
            ("steps", self.steps.is_empty()),
            ("moves", self.moves.is_empty()),
            ("outputs", self.outputs.is_empty()),
            ("axes", self.axes.is_empty()),
            ("implicit", self.implicit.is_empty()),
            ("probabilities", self.probabilities.is_empty()),
            ("drifts", self.drifts.is_empty()),
            ("volatilities", self.volatilities.is_empty()),
            ("time_step", self.time_step.is_none()),
            ("welfare", self.welfare.is_none()),
        ])
    }

    /// `define` comes last, so it is the answer only for a simple block.
    fn aggregate_key(&self) -> Option<&'static str> {
        first_present([
            ("unknowns", self.unknowns.is_empty()),
            ("conditions", self.conditions.is_empty()),
            ("blocks", self.blocks.is_empty()),
            ("define", self.define.is_empty()),
        ])
    }

    fn has_block(&self, name: &str) -> bool {
        self.blocks.iter().any(|(own, inner)| own == name || inner.has_block(name))
    }

    fn simple(&self, name: String, prefix: &str) -> engine::Block {
        engine::Block::Simple { name, define: listed(&self.define, &format!("{prefix}define")) }
    }

    pub(super) fn household(&self, prefix: &str) -> Definition {
        Definition {
            states: named(&self.states, &format!("{prefix}states")),
            guess: named(&self.guess, &format!("{prefix}guess")),
            steps: listed(&self.steps, &format!("{prefix}steps")),
            moves: named(&self.moves, &format!("{prefix}moves")),
            outputs: named(&self.outputs, &format!("{prefix}outputs")),
            axes: named(&self.axes, &format!("{prefix}axes")),
            implicit: named(&self.implicit, &format!("{prefix}implicit")),
            probabilities: named(&self.probabilities, &format!("{prefix}probabilities")),
            drifts: named(&self.drifts, &format!("{prefix}drifts")),
            volatilities: named(&self.volatilities, &format!("{prefix}volatilities")),
            time_step: self.time_step.as_ref().map(|step| step.formula(format!("{prefix}time_step"))),
            welfare: self.welfare.as_ref().map(|welfare| Welfare {
                utility: Formula::new(&welfare.utility, format!("{prefix}welfare.utility")),
                consumption: Formula::new(&welfare.consumption, format!("{prefix}welfare.consumption")),
                discount: welfare.discount.formula(format!("{prefix}welfare.discount")),
            }),
            bind: named(&self.with, &format!("{prefix}with")),
        }
    }

    fn solved(&self, name: &str, prefix: &str) -> Result<engine::Solved, Error> {
        let mut blocks = Vec::new();
        if !self.define.is_empty() {
            let mut own = if name.is_empty() { "define".to_owned() } else { format!("{name}.define") };
            // The user may have given a block that name.
            while self.has_block(&own) {
                own = format!("({own})");
            }
            blocks.push(self.simple(own, prefix));
        }
        for (inner, block) in self.blocks.iter() {
            blocks.push(block.block(inner, format!("{prefix}blocks.{inner}"))?);
        }

        let bare = self.unknowns.list.iter().map(|name| engine::Unknown { name: name.clone(), guess: None });
        let guessed = self.unknowns.named.iter().map(|(name, start)| engine::Unknown {
            name: name.to_owned(),
            guess: Some(guess(start, &format!("{prefix}unknowns.{name}"))),
        });

        let place = format!("{prefix}conditions");
        let nameless =
            listed(&self.conditions.list, &place).into_iter().map(|formula| (String::new(), formula));
        let conditions = nameless.chain(named(&self.conditions.named, &place)).collect();
        Ok(engine::Solved {
            name: name.to_owned(),
            blocks,
            unknowns: bare.chain(guessed).collect(),
            conditions,
        })
    }
}

fn first_present<const N: usize>(keys: [(&'static str, bool); N]) -> Option<&'static str> {
    keys.into_iter().find(|&(_, absent)| !absent).map(|(key, _)| key)
}

fn listed(texts: &[String], place: &str) -> Vec<Formula> {
    texts.iter().enumerate().map(|(index, text)| Formula::new(text, format!("{place}[{index}]"))).collect()
}

fn named<T: Clone + Into<Quantity>>(entries: &Named<T>, place: &str) -> Vec<(String, Formula)> {
    let formula = |name, entry: &T| entry.clone().into().formula(format!("{place}.{name}"));
    entries.iter().map(|(name, entry)| (name.to_owned(), formula(name, entry))).collect()
}

fn guess(Guess(guess): &Guess, place: &str) -> engine::Guess {
    let formula = |part: &Option<Quantity>| part.as_ref().map(|quantity| quantity.formula(place));
    engine::Guess { start: formula(&guess.start), lower: formula(&guess.lower), upper: formula(&guess.upper) }
}
