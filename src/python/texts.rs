//! The cells of a text file, held without a Python object for each.

use std::collections::HashMap;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyIndexError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};

use super::numerals::{is_padded, numeral};

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// A sequence of cells of text.
#[pyclass(frozen, module = "tclust_rs._core")]
#[derive(Default)]
pub struct Texts {
    text: String,
    ends: Vec<u32>,
}

impl Texts {
    fn push(&mut self, cell: &str) {
        self.text.push_str(cell);
        self.ends.push(self.text.len() as u32);
    }

    fn checked(self) -> PyResult<Self> {
        let is_short = u32::try_from(self.text.len()).is_ok();
        is_short.then_some(self).ok_or_else(|| PyValueError::new_err("more than 4 GB of text cannot be read at once"))
    }

    fn get(&self, at: usize) -> &str {
        &self.text[at.checked_sub(1).map_or(0, |before| self.ends[before]) as usize..self.ends[at] as usize]
    }

    fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.ends.len()).map(|at| self.get(at))
    }
}

#[pymethods]
impl Texts {
    #[new]
    fn new(cells: Vec<Bound<PyString>>) -> PyResult<Self> {
        let mut texts = Self::default();
        cells.iter().for_each(|cell| texts.push(&cell.to_string_lossy()));
        texts.checked()
    }

    fn __getnewargs__(&self) -> (Vec<&str>,) {
        (self.to_list(),)
    }

    fn __len__(&self) -> usize {
        self.ends.len()
    }

    fn to_list(&self) -> Vec<&str> {
        self.cells().collect()
    }

    /// Return the bytes of all cells, and where each cell ends. Arrow holds text in the same way.
    fn buffers<'py>(&self, py: Python<'py>) -> (Bound<'py, PyBytes>, Array<'py, i64>) {
        (PyBytes::new(py, self.text.as_bytes()), PyArray1::from_iter(py, self.ends.iter().map(|&end| i64::from(end))))
    }

    /// Return the cells at these places. A negative place gives an empty cell.
    fn take(&self, places: PyReadonlyArray1<i64>) -> PyResult<Self> {
        let mut texts = Self { text: String::new(), ends: Vec::with_capacity(places.as_array().len()) };
        for &place in places.as_array() {
            match usize::try_from(place) {
                Ok(at) if at >= self.ends.len() => return Err(PyIndexError::new_err(at)),
                Ok(at) => texts.push(self.get(at)),
                Err(_) => texts.push(""),
            }
        }
        texts.text.shrink_to_fit();
        texts.checked()
    }

    /// Return whether each cell is this text, but for spaces and a byte-order mark around it.
    fn matches<'py>(&self, py: Python<'py>, text: &str) -> Array<'py, bool> {
        let is_filler = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '"');
        PyArray1::from_iter(py, self.cells().map(|cell| cell.trim_matches(is_filler) == text))
    }

    /// Return the distinct cells, and each cell's place among them.
    fn distinct<'py>(&self, py: Python<'py>) -> (Vec<String>, Array<'py, i64>) {
        let mut seen = Seen::default();
        let places = PyArray1::from_iter(py, self.cells().map(|cell| seen.place(cell)));
        (seen.values, places)
    }

    /// Return the numbers, if every cell is one as a program writes it, empty, or NA. Return too whether all points in
    /// them could as well part thousands.
    fn plain<'py>(&self, py: Python<'py>) -> Option<(Array<'py, f64>, bool)> {
        let number = |cell: &str| match cell.trim_ascii() {
            "" | "NA" => Some(f64::NAN),
            cell => cell.parse().ok().filter(|_| !is_padded(cell)),
        };
        let values = py.detach(|| self.cells().map(number).collect::<Option<Vec<f64>>>())?;
        let (mut pointed, mut form) = (self.cells().filter(|cell| cell.contains('.')).peekable(), String::new());
        let is_doubtful = pointed.peek().is_some() && pointed.all(|cell| !numeral(cell, &mut form)[1].is_nan());
        Some((PyArray1::from_vec(py, values), is_doubtful))
    }

    /// Return the cells' distinct forms, each cell's place among them, and its number under either decimal mark.
    fn numerals<'py>(&self, py: Python<'py>) -> (Vec<String>, Array<'py, i64>, Array<'py, f64>, Array<'py, f64>) {
        let (mut seen, mut form) = (Seen::default(), String::new());
        let each = self.cells().map(|cell| {
            let [with_point, with_comma] = numeral(cell, &mut form);
            (seen.place(&form), with_point, with_comma)
        });
        let (places, points, commas): (Vec<_>, Vec<_>, Vec<_>) = each.collect();
        (seen.values, PyArray1::from_vec(py, places), PyArray1::from_vec(py, points), PyArray1::from_vec(py, commas))
    }
}

/// Distinct texts, in the order in which they first came.
#[derive(Default)]
struct Seen {
    values: Vec<String>,
    places: HashMap<String, i64>,
}

impl Seen {
    fn place(&mut self, text: &str) -> i64 {
        self.places.get(text).copied().unwrap_or_else(|| {
            self.places.insert(text.to_owned(), self.values.len() as i64);
            self.values.push(text.to_owned());
            self.values.len() as i64 - 1
        })
    }
}

/// Return a cell's form, or None if it holds no number.
#[pyfunction]
pub fn numeral_form(cell: &str) -> Option<String> {
    let mut form = String::new();
    numeral(cell, &mut form).iter().any(|x| !x.is_nan()).then_some(form)
}

/// Return the cells of all records that are not blank, one after another. With them come four numbers for each record:
/// its cells, its first byte, the lines above it, and the line breaks inside it.
#[pyfunction]
pub fn split_records<'py>(py: Python<'py>, data: &[u8], delimiter: u8) -> PyResult<(Texts, Array<'py, i64>)> {
    let (texts, facts) =
        py.detach(|| split(data, delimiter)).map_err(|error| PyValueError::new_err(error.to_string()))?;
    Ok((texts.checked()?, PyArray1::from_vec(py, facts)))
}

fn split(data: &[u8], delimiter: u8) -> csv::Result<(Texts, Vec<i64>)> {
    let line_end = if data.contains(&b'\n') { b'\n' } else { b'\r' };
    let lines_in = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte == line_end).count();
    let mut reader = csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(data);
    let (mut texts, mut facts, mut record) = (Texts::default(), Vec::new(), csv::StringRecord::new());
    texts.text.reserve(data.len());
    let (mut done, mut line) = (0, 0);
    while reader.read_record(&mut record)? {
        let read = &data[done..reader.position().byte() as usize];
        let above = read.iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
        let (start, own, before) = (done + above, read[above..].trim_ascii_end(), texts.ends.len());
        if record.iter().any(|cell| !cell.trim().is_empty()) {
            // Several spaces are one delimiter, unless an empty cell is written as two quotes.
            let is_aligned = delimiter == b' ' && !own.windows(2).any(|pair| pair == b"\"\"");
            record.iter().filter(|cell| !(is_aligned && cell.is_empty())).for_each(|cell| texts.push(cell));
            let own = [texts.ends.len() - before, start, line + lines_in(&read[..above]), lines_in(own)];
            facts.extend(own.map(|count| count as i64));
        }
        (done, line) = (done + read.len(), line + lines_in(read));
    }
    Ok((texts, facts))
}
