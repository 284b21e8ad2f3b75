//! What a forecaster is, and what it gives.

use super::history::History;
use crate::forecast::Prediction;
use crate::runtime::Watch;
use crate::Result;

/// What a forecaster may have to report of a window.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Note {
    /// The estimates had to be moved to an admissible model.
    Repaired,
    /// An optimiser stopped before it had converged.
    Unconverged,
    /// A companion series was left out for lack of data.
    Reduced,
    /// The series had no clear common factor.
    Factorless,
    /// A member of an average was left out for lack of data; noted once for each row ahead.
    Partial,
}

impl Note {
    pub const NAMES: [&'static str; 5] =
        ["repaired", "unconverged", "reduced", "factorless", "partial"];
}

/// The law that stands for no forecast.
pub const NO_FORECAST: Prediction = Prediction { mean: f64::NAN, variance: f64::NAN };

/// What a forecaster makes of one origin. An entry is a target at one size.
#[derive(Debug, Clone)]
pub struct Forecasts {
    horizons: usize,
    pub(crate) predictions: Vec<Prediction>,
    pub(crate) notes: Vec<[u32; Note::NAMES.len()]>,
    /// Quantiles of the standardised error by horizon, then probability; empty if it is normal.
    pub shapes: Vec<f64>,
}

impl Forecasts {
    pub fn new(entries: usize, horizons: usize) -> Self {
        let (predictions, notes) =
            (vec![NO_FORECAST; entries * horizons], vec![Default::default(); entries]);
        Self { horizons, predictions, notes, shapes: vec![] }
    }

    /// The predictions of an entry by horizon, which start as [`NO_FORECAST`].
    pub fn of(&mut self, entry: usize) -> &mut [Prediction] {
        &mut self.predictions[entry * self.horizons..][..self.horizons]
    }

    pub fn note(&mut self, entry: usize, note: Note, applies: bool) {
        self.notes[entry][note as usize] += u32::from(applies);
    }

    pub fn note_all(&mut self, note: Note, applies: bool) {
        (0..self.notes.len()).for_each(|entry| self.note(entry, note, applies));
    }
}

/// ```
/// use mfbm_core::forecasters::history::{Data, History};
/// use mfbm_core::forecasters::{Forecaster, Forecasts};
/// use mfbm_core::study::rolling::roll;
/// use mfbm_core::{panel::Panel, runtime::Watch, Result};
///
/// struct LastValue;
/// impl Forecaster for LastValue {
///     type State = ();
///     fn forecast(&self, _: &mut (), past: &History, out: &mut Forecasts, _: &Watch) -> Result<()> {
///         out.of(0)[0].mean = past.series(0)[past.origin()];
///         Ok(())
///     }
/// }
/// let data = Data::new(Panel::single(&[1.0, 2.0, 3.0]), 1);
/// assert_eq!(roll(&LastValue, (1, 1), &data, 0..2, &Watch::default())?.means, [1.0, 2.0]);
/// # Ok::<(), mfbm_core::Error>(())
/// ```
pub trait Forecaster: Sync {
    /// Work that is kept from one origin to the next. A run may start at any origin with the
    /// default state, and must give the very same numbers, or results would depend on threads.
    type State: Default;

    /// Whether catching up on the history costs so much that one run should take all origins.
    const SEQUENTIAL: bool = false;

    fn forecast(
        &self,
        state: &mut Self::State,
        history: &History,
        out: &mut Forecasts,
        watch: &Watch,
    ) -> Result<()>;
}

/// A forecaster with its state, which is shown one origin after another.
pub type Running<'a> = Box<dyn FnMut(&History, &mut Forecasts, &Watch) -> Result<()> + 'a>;

/// Any [`Forecaster`], whatever its state.
pub trait Runnable: Sync {
    fn start(&self) -> Running<'_>;
    fn is_sequential(&self) -> bool;
    fn has_state(&self) -> bool;
}

impl<F: Forecaster> Runnable for F {
    fn start(&self) -> Running<'_> {
        let mut state = F::State::default();
        Box::new(move |history, out, watch| self.forecast(&mut state, history, out, watch))
    }

    fn is_sequential(&self) -> bool {
        F::SEQUENTIAL
    }

    fn has_state(&self) -> bool {
        size_of::<F::State>() > 0
    }
}

pub type Built<'a> = Result<Box<dyn Runnable + 'a>>;
