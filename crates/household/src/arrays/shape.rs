//! Named axes, and the layout of an array that varies along some of them.

/// An axis, by its position in [`Axes`].
pub(crate) type Axis = usize;

/// A set of axes. An array is stored with its last axis varying fastest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Shape(u64);

impl Shape {
    pub const SCALAR: Shape = Shape(0);
    pub const MAX_AXES: usize = u64::BITS as usize;

    pub fn of(axis: Axis) -> Shape {
        Shape(1 << axis)
    }

    pub fn has(self, axis: Axis) -> bool {
        self.0 >> axis & 1 == 1
    }

    pub fn with(self, other: Shape) -> Shape {
        Shape(self.0 | other.0)
    }

    pub fn without(self, other: Shape) -> Shape {
        Shape(self.0 & !other.0)
    }

    pub fn axes(self) -> impl DoubleEndedIterator<Item = Axis> {
        (0..Self::MAX_AXES).filter(move |axis| self.has(*axis))
    }
}

impl FromIterator<Shape> for Shape {
    fn from_iter<I: IntoIterator<Item = Shape>>(shapes: I) -> Shape {
        shapes.into_iter().fold(Shape::SCALAR, Shape::with)
    }
}

/// The name and length of each axis.
#[derive(Clone, Debug, Default)]
pub(crate) struct Axes {
    pub names: Vec<String>,
    pub lens: Vec<usize>,
}

impl Axes {
    /// The number of points.
    pub fn len(&self, shape: Shape) -> usize {
        shape.axes().fold(1, |len, axis| len.saturating_mul(self.lens[axis]))
    }

    /// The distance in memory between neighbours along `axis`; zero if the array does not vary along it.
    pub fn stride(&self, shape: Shape, axis: Axis) -> usize {
        let later = shape.axes().filter(|other| *other > axis).map(|other| self.lens[other]);
        if shape.has(axis) { later.product() } else { 0 }
    }

    /// The position of a point along `axis`.
    pub fn coordinate(&self, shape: Shape, point: usize, axis: Axis) -> usize {
        point.checked_div(self.stride(shape, axis)).map_or(0, |steps| steps % self.lens[axis])
    }

    /// For each point of `over`, the sum over its axes of `offset(axis, coordinate)`.
    pub fn offsets(&self, over: Shape, offset: impl Fn(Axis, usize) -> usize) -> Vec<u32> {
        over.axes().fold(vec![0], |outer, axis| {
            let inner: Vec<u32> = (0..self.lens[axis]).map(|at| offset(axis, at) as u32).collect();
            outer.iter().flat_map(|base| inner.iter().map(move |step| base + step)).collect()
        })
    }

    /// For each point of `over`, the point of `into` with the same coordinates, and 0 along `held`.
    pub fn project(&self, over: Shape, into: Shape, held: Shape) -> Vec<u32> {
        let strides = self.strides(into);
        self.offsets(over, |axis, at| if held.has(axis) { 0 } else { at * strides[axis] })
    }

    /// [`Self::stride`] for every axis.
    pub fn strides(&self, shape: Shape) -> Vec<usize> {
        (0..self.lens.len()).map(|axis| self.stride(shape, axis)).collect()
    }

    /// A point in words, for a message.
    pub fn describe(&self, shape: Shape, point: usize) -> String {
        let part = |axis: Axis| format!("{}[{}]", self.names[axis], self.coordinate(shape, point, axis));
        let parts: Vec<String> = shape.axes().map(part).collect();
        if parts.is_empty() { "every point".to_owned() } else { parts.join(", ") }
    }
}
