//! The log-like transform of a skewed column.

/// Takes a standardised value `u` to `gain (asinh((u - origin) / width) + asinh(origin / width))`.
///
/// That is a logarithm well above the origin and linear around it, so it is defined and invertible everywhere.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "python", derive(serde::Serialize, serde::Deserialize))]
pub struct Transform {
    /// Near the column's lowest values.
    pub origin: f64,
    /// The smaller it is, the stronger the transform.
    pub width: f64,
    /// Makes the transformed column's spread 1.
    pub gain: f64,
}

impl Transform {
    /// The transformed value.
    pub(crate) fn apply(self, u: f64) -> f64 {
        self.gain * (((u - self.origin) / self.width).asinh() + (self.origin / self.width).asinh())
    }

    /// The value whose transform is `z`.
    pub(crate) fn invert(self, z: f64) -> f64 {
        self.origin + self.width * (z / self.gain - (self.origin / self.width).asinh()).sinh()
    }

    /// The transform that gives `(z - centre) / spread` where this one gives `z`. Its argument is measured from the
    /// value that this one takes to `centre`.
    pub(crate) fn standardised(self, centre: f64, spread: f64) -> Self {
        Self { origin: self.origin - self.invert(centre), gain: self.gain / spread, ..self }
    }

    /// The log of the transform's slope at `u`, by which a density of transformed values becomes one of `u`.
    pub(crate) fn log_slope(self, u: f64) -> f64 {
        (self.gain / (u - self.origin).hypot(self.width)).ln()
    }
}
