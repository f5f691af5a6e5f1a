//! The state of a small network, packed into one number.

use crate::engine::control::Skip;

/// Some bits of a state.
#[derive(Clone, Copy, Debug, Default)]
pub struct Field {
    shift: u32,
    mask: u64,
}

impl Field {
    #[inline(always)]
    pub fn get(self, state: u128) -> usize {
        ((state >> self.shift) as u64 & self.mask) as usize
    }

    #[inline(always)]
    pub fn set(self, state: u128, value: usize) -> u128 {
        state & !(u128::from(self.mask) << self.shift) | (value as u128) << self.shift
    }

    #[inline(always)]
    pub fn up(self, state: u128) -> u128 {
        state + (1 << self.shift)
    }

    #[inline(always)]
    pub fn down(self, state: u128) -> u128 {
        state - (1 << self.shift)
    }
}

/// Hands out the bits.
#[derive(Default)]
pub struct Packer(u32);

impl Packer {
    /// A field for the values from 0 to `most`.
    pub fn field(&mut self, most: f64) -> Result<Field, Skip> {
        let bits = (most + 1.0).log2().ceil();
        if bits > 62.0 || f64::from(self.0) + bits > 127.0 {
            return Err(Skip::NotApplicable("has too many states for a Markov chain".into()));
        }
        self.0 += bits as u32;
        Ok(Field { shift: self.0 - bits as u32, mask: (1 << bits as u32) - 1 })
    }
}

/// The stations that wait to send someone to one station, the first blocked first.
#[derive(Clone, Debug, Default)]
pub struct Queue {
    pub senders: Vec<usize>,
    length: Field,
    /// The places among `senders`, as the digits of a number whose lowest is the first.
    order: Field,
}

impl Queue {
    pub fn new(senders: Vec<usize>, longest: usize, packer: &mut Packer) -> Result<Self, Skip> {
        let orders = (senders.len().max(1) as f64).powf(longest as f64);
        Ok(Self { senders, length: packer.field(longest as f64)?, order: packer.field(orders - 1.0)? })
    }

    pub fn push(&self, state: u128, sender: usize) -> u128 {
        let digit = self.senders.iter().position(|&own| own == sender).unwrap_or(0);
        let place = self.senders.len().pow(self.length.get(state) as u32);
        self.order.set(self.length.up(state), self.order.get(state) + digit * place)
    }

    /// The first sender, and the state without it.
    #[inline(always)]
    pub fn pop(&self, state: u128) -> Option<(usize, u128)> {
        (self.length.get(state) > 0).then(|| {
            let (order, base) = (self.order.get(state), self.senders.len());
            (self.senders[order % base], self.order.set(self.length.down(state), order / base))
        })
    }

    pub fn waiting(&self, state: u128) -> impl Iterator<Item = usize> + '_ {
        std::iter::successors(self.pop(state), |&(_, rest)| self.pop(rest)).map(|(sender, _)| sender)
    }
}
