//! The mode in which a terminal gives each key at once, with no echo.

#[cfg(unix)]
pub use unix::{enter, leave};

/// Elsewhere, keys come when Enter is pressed.
#[cfg(not(unix))]
pub fn enter() {}

#[cfg(not(unix))]
pub fn leave() {}

#[cfg(unix)]
mod unix {
    use std::io::stdin;
    use std::sync::{Mutex, PoisonError};

    use rustix::termios::{
        LocalModes, OptionalActions, SpecialCodeIndex, Termios, tcgetattr, tcsetattr,
    };

    /// POSIX's `_POSIX_VDISABLE`.
    const NO_KEY: u8 = if cfg!(any(target_os = "linux", target_os = "android")) { 0 } else { 0xff };

    /// The settings to go back to. Any thread may have to end the process.
    static SAVED: Mutex<Option<Termios>> = Mutex::new(None);

    pub fn enter() {
        let mut saved = SAVED.lock().unwrap_or_else(PoisonError::into_inner);
        let Ok(mut mode) = tcgetattr(stdin()) else { return };
        saved.get_or_insert_with(|| mode.clone());
        mode.local_modes -= LocalModes::ICANON | LocalModes::ECHO;
        mode.special_codes[SpecialCodeIndex::VMIN] = 1;
        mode.special_codes[SpecialCodeIndex::VTIME] = 0;
        // Ctrl-\ and Ctrl-Z would hand the terminal to the shell in this mode.
        mode.special_codes[SpecialCodeIndex::VQUIT] = NO_KEY;
        mode.special_codes[SpecialCodeIndex::VSUSP] = NO_KEY;
        let _ = tcsetattr(stdin(), OptionalActions::Now, &mode);
    }

    pub fn leave() {
        if let Some(mode) = SAVED.lock().unwrap_or_else(PoisonError::into_inner).take() {
            let _ = tcsetattr(stdin(), OptionalActions::Now, &mode);
        }
    }
}
