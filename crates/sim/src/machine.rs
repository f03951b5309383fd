//! The whole system on a chip.

use std::sync::Arc;

use simsoc_asm::Image;

use crate::coherence::Rules;
use crate::config::Config;
use crate::core::Cpu;
use crate::event::Observer;
use crate::host::Host;
use crate::stats::Stats;
use crate::stop::{SetupError, Stop};
use crate::units::{Addr, CoreId, Cycle};

/// How a machine is stepped. The choice changes nothing but speed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    #[default]
    Fast,
    Reference,
}

#[derive(Clone)]
pub struct Machine {}

impl Machine {
    /// `config` must be valid. `args` starts with the program's name.
    pub fn new(
        _image: Arc<Image>,
        _config: &Config,
        _rules: &Rules,
        _args: &[String],
    ) -> Result<Machine, SetupError> {
        Err(SetupError("the machine is not built yet".into()))
    }

    /// Runs every cycle before `until`, or to the end of the program if that comes first.
    /// How a run is cut into calls changes nothing.
    pub fn run(
        &mut self,
        _until: Cycle,
        _engine: Engine,
        _host: &mut dyn Host,
        _observer: &mut dyn Observer,
    ) -> Option<Stop> {
        unimplemented!()
    }

    /// The number of cycles run so far.
    pub fn now(&self) -> Cycle {
        unimplemented!()
    }

    pub fn stats(&self) -> Stats {
        unimplemented!()
    }

    pub fn cpu(&self, _core: CoreId) -> &Cpu {
        unimplemented!()
    }

    /// The aligned word that a load by `core` would return now. Looking changes nothing.
    pub fn peek(&self, _core: CoreId, _addr: Addr) -> Option<u32> {
        unimplemented!()
    }
}
