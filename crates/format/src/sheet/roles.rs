//! What each column of a table is for, from its name and its cells.

use super::dates::Label;
use super::{Column, Sheet};

/// What a column is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// Numbers, under a name that the caller may or may not know.
    Series,
    /// Its name says that it labels the rows with their dates.
    Label(Label),
    /// Only its cells say so.
    Dates,
    /// Text for people.
    Remarks,
}

/// Whether a cell could be a name in the header, which tells that row from one of units under it.
pub(super) fn is_expected(name: &str, known: &[&str]) -> bool {
    Label::named(name).is_some() || known.contains(&name) || in_other_case(name, known).is_some()
}

/// The known name that differs from `name` only in case, if there is exactly one.
fn in_other_case<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    let lowercase = name.to_lowercase();
    let mut alike = known.iter().copied().filter(|other| other.to_lowercase() == lowercase);
    alike.next().filter(|_| alike.next().is_none())
}

impl Sheet {
    /// Gives each column its role, and the `known` name that it spells in another case.
    pub(super) fn assign_roles(&mut self, known: &[&str]) {
        for at in 0..self.columns.len() {
            let column = &self.columns[at];
            let role = self.role_of(column, known);
            // A name that has a column of its own is not also this one.
            let respelt = in_other_case(&column.name, known).filter(|name| self.column(name).is_none());
            if let Some(name) = respelt.filter(|_| role == Role::Series) {
                self.columns[at].name = name.to_owned();
            }
            self.columns[at].role = role;
        }
    }

    fn role_of(&self, column: &Column, known: &[&str]) -> Role {
        let is_known = known.contains(&column.name.as_str());
        match Label::named(&column.name) {
            Some(label) if !is_known || self.spells_dates(column) => Role::Label(label),
            // The tables that seqspace writes start with this column, even if the model has a tax rate `t`.
            Some(Label::T) if self.counts_rows(column) => Role::Label(Label::T),
            _ if is_known => Role::Series,
            // A column that repeats a few dates, such as that of a release, does not date the rows.
            _ if self.spells_dates(column) && 2 * self.distinct_cells(column) > self.height() => Role::Dates,
            _ if self.is_text(column) => Role::Remarks,
            _ => Role::Series,
        }
    }
}
