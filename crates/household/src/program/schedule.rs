//! From a graph of arrays to a list of steps.
//!
//! Each node gets a group: how many searches or other barriers lie before it, what it depends on, and its
//! shape. The nodes of one group fuse into one kernel. So a scalar is computed once and not at every point, and
//! what does not depend on tomorrow stays out of the iteration.

use std::collections::{BTreeMap, HashMap, HashSet};

use seqspace_expr::{Graph, Id, Leaf, Node};

use super::{Action, Implicit, Kernel, Mix, Program, ProgramStep};
use crate::arrays::{Arrays, Equation, Read, Shape, Slot, Source, Via};
use crate::error::{DefinitionError, Error};
use crate::frame::{Access, Dependencies, Tap};
use crate::interpolation::{Locate, Search};
use crate::thresholds::MAX_POINTS;

/// How often a node has to be computed again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Changes {
    #[default]
    Never,
    EachSteadyState,
    EachDate,
    EachIteration,
}

/// The nodes that fuse into one kernel. Ordered so that whatever a node reads comes no later than the node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Group {
    level: usize,
    changes: Changes,
    shape: Shape,
}

/// What is known of a node, an array or a bracket from all that it reads.
#[derive(Clone, Copy, Debug, Default)]
struct Label {
    level: usize,
    dependencies: Dependencies,
    changes: Changes,
    shape: Shape,
}

impl Label {
    fn join(self, other: Label) -> Label {
        let level = self.level.max(other.level);
        let dependencies = self.dependencies.with(other.dependencies);
        Label {
            level,
            dependencies,
            changes: self.changes.max(other.changes),
            shape: self.shape.with(other.shape),
        }
    }

    fn group(self) -> Group {
        Group { level: self.level, changes: self.changes, shape: self.shape }
    }
}

/// What needs whole arrays, and so cannot fuse with the formulas around it.
enum Barrier {
    Array(Slot),
    Bracket(usize),
}

/// Everything that one level computes: barriers first, then kernels.
#[derive(Default)]
struct Level {
    barriers: Vec<Barrier>,
    kernels: BTreeMap<Group, Vec<(Slot, Id)>>,
}

struct Scheduler {
    arrays: Arrays,
    slots: HashMap<Slot, Label>,
    nodes: HashMap<Id, Label>,
    brackets: HashMap<usize, Label>,
    /// The implicit arrays whose equations are being labelled.
    solving: Vec<Slot>,
    levels: BTreeMap<usize, Level>,
    fixed: HashMap<(Shape, Shape, Via), Access>,
    located: HashMap<(usize, Shape, Shape), usize>,
    steps: Vec<ProgramStep>,
}

/// A program that computes `results`, and the `brackets` too. Bracket `b` is its index array `b`.
pub(crate) fn schedule(arrays: &Arrays, results: &[Slot], brackets: &[usize]) -> Result<Program, Error> {
    let mut scheduler = Scheduler {
        arrays: arrays.clone(),
        slots: HashMap::new(),
        nodes: HashMap::new(),
        brackets: HashMap::new(),
        solving: Vec::new(),
        levels: BTreeMap::new(),
        fixed: HashMap::new(),
        located: HashMap::new(),
        steps: Vec::new(),
    };
    for &slot in results {
        scheduler.slot(slot)?;
    }
    for &bracket in brackets {
        scheduler.bracket(bracket)?;
    }
    scheduler.finish()
}

impl Scheduler {
    /// Labels an array and all that it reads, and files each under its level.
    fn slot(&mut self, slot: Slot) -> Result<Label, Error> {
        if let Some(label) = self.slots.get(&slot) {
            return Ok(*label);
        }
        let given = |dependencies, changes| Label { dependencies, changes, ..Label::default() };
        let shape = self.arrays.shapes[slot];
        let label = match self.arrays.sources[slot].clone() {
            Source::Input { number, fixed: true } => {
                given(Dependencies::input(number), Changes::EachSteadyState)
            }
            Source::Input { number, fixed: false } => given(Dependencies::input(number), Changes::EachDate),
            Source::Tomorrow => given(Dependencies::TOMORROW, Changes::EachIteration),
            Source::Setting => given(Dependencies::SETTING, Changes::EachSteadyState),
            Source::Table(_) => given(Dependencies::NONE, Changes::Never),
            Source::Formula(root) => self.formula(slot, root)?,
            Source::Mix { matrix, values, .. } => self.barrier(Barrier::Array(slot), &[matrix, values])?,
            Source::Implicit(equation) => self.implicit(slot, *equation)?,
        };
        self.slots.insert(slot, Label { shape, ..label });
        Ok(Label { shape, ..label })
    }

    fn barrier(&mut self, barrier: Barrier, reads: &[Slot]) -> Result<Label, Error> {
        let mut label = Label::default();
        for &slot in reads {
            label = label.join(self.slot(slot)?);
        }
        label.level += 1;
        self.levels.entry(label.level).or_default().barriers.push(barrier);
        Ok(label)
    }

    fn bracket(&mut self, bracket: usize) -> Result<Label, Error> {
        if !self.brackets.contains_key(&bracket) {
            let (query, mut reads) = self.arrays.brackets[bracket].goal.slots();
            reads.extend(query);
            let label = self.barrier(Barrier::Bracket(bracket), &reads)?;
            self.brackets.insert(bracket, label);
        }
        Ok(self.brackets[&bracket])
    }

    fn read(&mut self, read: Read) -> Result<Label, Error> {
        let mut label = self.slot(read.slot)?;
        // Other points of a formula exist only once its kernel has finished.
        label.level += usize::from(matches!(self.arrays.sources[read.slot], Source::Formula(_)));
        if let Via::Bracket { bracket, .. } = read.via {
            label = label.join(self.bracket(bracket)?);
        }
        Ok(Label { shape: self.arrays.shape_of_read(read), ..label })
    }

    fn node(&mut self, root: Id) -> Result<Label, Error> {
        for id in self.arrays.graph.needed(&[root], &|id| self.nodes.contains_key(&id)) {
            let label = match self.arrays.graph.node(id) {
                _ if self.nodes.contains_key(&id) => continue,
                Node::Leaf(leaf) => self.read(self.arrays.reads[leaf as usize])?,
                node => node.children().fold(Label::default(), |label, child| label.join(self.nodes[&child])),
            };
            self.nodes.insert(id, label);
        }
        Ok(self.nodes[&root])
    }

    fn formula(&mut self, slot: Slot, root: Id) -> Result<Label, Error> {
        let label = Label { shape: self.arrays.shapes[slot], ..self.node(root)? };
        let graph = &self.arrays.graph;
        let inside = |id: Id| self.nodes[&id].group() == label.group();
        let inside = graph.needed(&[root], &|id| !inside(id)).into_iter().filter(|id| inside(*id)).collect();
        let root = self.cut(root, &inside)?;
        self.levels
            .entry(label.level)
            .or_default()
            .kernels
            .entry(label.group())
            .or_default()
            .push((slot, root));
        Ok(label)
    }

    /// `root` with the nodes that are not `inside` replaced by reads of stored arrays.
    fn cut(&mut self, root: Id, inside: &HashSet<Id>) -> Result<Id, Error> {
        let mut images = HashMap::new();
        for id in self.arrays.graph.needed(&[root], &|id| !inside.contains(&id)) {
            let image = match self.arrays.graph.node(id) {
                Node::Constant(_) | Node::Leaf(_) => id,
                node if inside.contains(&id) => self.arrays.graph.rebuild(node, |child| images[&child]),
                _ => {
                    let slot = self.arrays.store(id, Shape::SCALAR);
                    self.slot(slot)?;
                    self.arrays.read(slot, Via::Same)
                }
            };
            images.insert(id, image);
        }
        Ok(images[&root])
    }

    fn implicit(&mut self, slot: Slot, equation: Equation) -> Result<Label, Error> {
        if self.solving.contains(&slot) {
            return Err(DefinitionError::Implicit.at(&equation.place));
        }
        self.solving.push(slot);
        let shape = self.arrays.shapes[slot];
        let start = self.arrays.store(equation.start, shape);
        let mask = self.arrays.store(equation.mask, shape);
        let unknown = self.arrays.read(slot, Via::Same);
        let elsewhere = self.arrays.graph.sub(unknown, equation.start);
        let root = self.arrays.graph.select(equation.mask, equation.residual, elsewhere);

        // Only what depends on the unknown is evaluated at each Newton step.
        let mut inside = HashSet::new();
        for id in self.arrays.graph.needed(&[root], &|_| false) {
            let depends = match self.arrays.graph.node(id) {
                Node::Leaf(leaf) => self.arrays.reads[leaf as usize].slot == slot,
                node => node.children().any(|child| inside.contains(&child)),
            };
            if depends {
                inside.insert(id);
            }
        }
        let residual = self.cut(root, &inside)?;

        // The step comes after all else that the residual reads. It must read the unknown, and not through a search.
        let mut label = self.slot(start)?.join(self.slot(mask)?);
        let mut direct = inside.contains(&equation.residual);
        for leaf in self.arrays.graph.leaves(&[residual]) {
            match self.arrays.reads[leaf as usize] {
                read if read.slot == slot => direct &= !matches!(read.via, Via::Bracket { .. }),
                read => label = label.join(self.read(read)?),
            }
        }
        if !direct {
            return Err(DefinitionError::Implicit.at(&equation.place));
        }
        self.solving.pop();
        self.arrays.sources[slot] = Source::Implicit(Box::new(Equation { residual, ..equation }));
        label.level += 1;
        self.levels.entry(label.level).or_default().barriers.push(Barrier::Array(slot));
        Ok(label)
    }

    fn finish(mut self) -> Result<Program, Error> {
        let lens = |shape: Shape| self.arrays.axes.len(shape) as f64;
        let brackets = self.brackets.keys().map(|bracket| lens(self.arrays.brackets[*bracket].shape));
        let points: f64 = self.slots.values().map(|label| lens(label.shape)).chain(brackets).sum();
        if points > MAX_POINTS {
            return Err(Error::TooLarge { points, limit: MAX_POINTS });
        }
        for level in std::mem::take(&mut self.levels).into_values() {
            for barrier in level.barriers {
                let step = self.barrier_step(barrier)?;
                self.steps.push(step);
            }
            for (group, roots) in level.kernels {
                let dependencies = roots
                    .iter()
                    .fold(Dependencies::NONE, |all, (slot, _)| all.with(self.slots[slot].dependencies));
                let action = Action::Pointwise(self.kernel(group.shape, &roots));
                self.steps.push(ProgramStep { action, dependencies });
            }
        }
        let dependencies =
            (0..self.arrays.sources.len()).map(|slot| self.slots.get(&slot).map(|label| label.dependencies));
        let indices = self.arrays.brackets.len() + self.located.len();
        Ok(Program::new(&self.arrays, self.steps, dependencies.collect(), indices))
    }

    fn barrier_step(&mut self, barrier: Barrier) -> Result<ProgramStep, Error> {
        let slot = match barrier {
            Barrier::Array(slot) => slot,
            Barrier::Bracket(bracket) => {
                let action = Action::Search(Search::new(&self.arrays, bracket));
                return Ok(ProgramStep { action, dependencies: self.brackets[&bracket].dependencies });
            }
        };
        let shape = self.arrays.shapes[slot];
        let action = match self.arrays.sources[slot].clone() {
            Source::Mix { matrix, values, axis } => {
                Action::Mix { mix: Mix::new(&self.arrays.axes, shape, axis, matrix), values, out: slot }
            }
            Source::Implicit(equation) => {
                let kernel = self.kernel(shape, &[(slot, equation.residual)]);
                let [start, mask] =
                    [equation.start, equation.mask].map(|node| self.arrays.store(node, shape));
                let implicit = Implicit::new(kernel, start, mask, equation.place, &self.arrays.axes, shape)?;
                Action::Implicit(Box::new(implicit))
            }
            _ => unreachable!("only mixes and implicit arrays are filed as barriers"),
        };
        Ok(ProgramStep { action, dependencies: self.slots[&slot].dependencies })
    }

    /// Copies the roots into a graph of their own, whose leaves are numbered from zero.
    fn kernel(&mut self, shape: Shape, roots: &[(Slot, Id)]) -> Kernel {
        let (outputs, roots): (Vec<Slot>, Vec<Id>) = roots.iter().copied().unzip();
        let mut graph = Graph::default();
        let mut taps = Vec::new();
        let mut images = HashMap::new();
        for id in self.arrays.graph.needed(&roots, &|_| false) {
            let image = match self.arrays.graph.node(id) {
                Node::Leaf(leaf) => {
                    taps.push(self.tap(shape, self.arrays.reads[leaf as usize]));
                    graph.leaf(taps.len() as Leaf - 1)
                }
                node => graph.rebuild(node, |child| images[&child]),
            };
            images.insert(id, image);
        }
        let roots = roots.iter().map(|root| images[root]).collect();
        Kernel::new(graph, roots, taps, outputs, self.arrays.axes.len(shape))
    }

    /// How a kernel of shape `over` finds the point that it reads.
    fn tap(&mut self, over: Shape, Read { slot, via }: Read) -> Tap {
        let arrays = &self.arrays;
        let into = self.arrays.shapes[slot];
        let access = match via {
            Via::Same if into == Shape::SCALAR => Access::Scalar,
            Via::Same if into == over => Access::Same,
            Via::Bracket { bracket, side } => {
                let next = arrays.brackets.len() + self.located.len();
                let index = *self.located.entry((bracket, over, into)).or_insert_with(|| {
                    let action =
                        Action::Locate { locate: Locate::new(arrays, bracket, over, into), out: next };
                    self.steps
                        .push(ProgramStep { action, dependencies: self.brackets[&bracket].dependencies });
                    next
                });
                Access::Found {
                    index,
                    offset: side * arrays.axes.stride(into, arrays.brackets[bracket].axis),
                }
            }
            _ => {
                let access = || Access::by_index(arrays.index(over, into, via), arrays.axes.len(into));
                self.fixed.entry((over, into, via)).or_insert_with(access).clone()
            }
        };
        Tap { slot, access }
    }
}
